import { hash } from 'node:crypto';
import type { ByteRange } from '../content/byte-range.ts';
import { SealingKey } from '../content/sealing/key.ts';
import { unsealInPlace } from '../content/sealing/unseal.ts';
import { keepingLastResult } from '../util/last-result.ts';

export const MD5_BYTES = 16;

const parseKey = keepingLastResult(SealingKey.parse);

/** The computations that would otherwise be a quarter or more of a request's time on the event loop. */
export const TASKS = {
  /** The MD5, and after it the SHA-256. */
  digest(bytes: Buffer): Buffer {
    return Buffer.from(hash('md5', bytes) + hash('sha256', bytes), 'hex');
  },

  unseal(sealed: Buffer, options: { keyText: string; plainSize: number; range: ByteRange }): Buffer {
    return unsealInPlace(parseKey(options.keyText), options.plainSize, options.range, sealed);
  },
};
