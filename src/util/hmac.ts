import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
const INNER_PAD = 0x36;
const OUTER_PAD = 0x5c;

/** What is hashed: the padded key and then a message of the usual length, or the inner digest. */
const innerScratch = Buffer.alloc(512);
const outer = Buffer.alloc(BLOCK_BYTES + DIGEST_BYTES);

/**
 * HMAC-SHA-256 (RFC 2104) as two plain hashes. Node's `Hmac` is a native object that the collector has to track, and
 * on a short message that costs more than the hashing.
 */
export class HmacKey {
  readonly #key: Uint8Array;

  constructor(key: Uint8Array) {
    this.#key = key.length > BLOCK_BYTES ? hash('sha256', key, 'buffer') : key;
  }

  /** Text counts as UTF-8. */
  sign(message: string | Uint8Array): Buffer {
    return hash('sha256', this.#outerInput(message), 'buffer');
  }

  signToHex(message: string | Uint8Array): string {
    return hash('sha256', this.#outerInput(message), 'hex');
  }

  #outerInput(message: string | Uint8Array): Buffer {
    const size = BLOCK_BYTES + Buffer.byteLength(message);
    const inner = size <= innerScratch.length ? innerScratch.subarray(0, size) : Buffer.alloc(size);
    const key = this.#key;
    for (let at = 0; at < BLOCK_BYTES; at++) {
      const byte = at < key.length ? (key[at] ?? 0) : 0;
      inner[at] = byte ^ INNER_PAD;
      outer[at] = byte ^ OUTER_PAD;
    }
    if (typeof message === 'string') inner.write(message, BLOCK_BYTES);
    else inner.set(message, BLOCK_BYTES);
    outer.write(hash('sha256', inner, 'binary'), BLOCK_BYTES, 'binary');
    return outer;
  }
}
