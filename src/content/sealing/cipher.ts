import { createCipheriv, createDecipheriv } from 'node:crypto';
import { HmacKey } from '../../util/hmac.ts';

export const TAG_BYTES = 16;
export const NONCE_BYTES = 12;

/** HKDF-SHA-256 (RFC 5869) for one block, which is two HMACs. `hkdfSync` is slower, and every read derives keys. */
export function deriveKey(secret: Buffer, salt: Buffer, label: string): Buffer {
  const extracted = new HmacKey(salt).sign(secret);
  return new HmacKey(extracted).sign(`${label}\x01`);
}

/** The ciphertext and its tag, left apart to save a copy. */
export function encrypt(key: Buffer, nonce: Buffer, plain: Buffer): [ciphertext: Buffer, tag: Buffer] {
  const cipher = createCipheriv('chacha20-poly1305', key, nonce, { authTagLength: TAG_BYTES });
  const ciphertext = cipher.update(plain);
  cipher.final();
  return [ciphertext, cipher.getAuthTag()];
}

/** Opens a ciphertext that ends in its tag. Undefined if it is not authentic. */
export function decrypt(key: Buffer, nonce: Buffer, sealed: Buffer): Buffer | undefined {
  const decipher = createDecipheriv('chacha20-poly1305', key, nonce, { authTagLength: TAG_BYTES });
  decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
  const plain = decipher.update(sealed.subarray(0, -TAG_BYTES));
  try {
    decipher.final();
    return plain;
  } catch {
    return undefined;
  }
}
