import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;

/** Where a padded key and a message of the usual length are laid end to end. */
const scratch = Buffer.alloc(512);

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
    const inner = this.#afterPad(0x36, Buffer.byteLength(message));
    if (typeof message === 'string') inner.write(message, BLOCK_BYTES);
    else inner.set(message, BLOCK_BYTES);
    const digest = hash('sha256', inner, 'binary');
    const outer = this.#afterPad(0x5c, DIGEST_BYTES);
    outer.write(digest, BLOCK_BYTES, 'binary');
    return outer;
  }

  /** The padded key, and room for `length` more bytes. */
  #afterPad(pad: number, length: number): Buffer {
    const size = BLOCK_BYTES + length;
    const input = size <= scratch.length ? scratch.subarray(0, size) : Buffer.alloc(size);
    const key = this.#key;
    for (let at = 0; at < BLOCK_BYTES; at++) input[at] = at < key.length ? pad ^ (key[at] ?? 0) : pad;
    return input;
  }
}
