import { hash } from 'node:crypto';

export const MD5_BYTES = 16;

/** The MD5, and after it the SHA-256. Together they are a quarter of a small upload's work. */
export function digest(bytes: Uint8Array): Buffer {
  return Buffer.from(hash('md5', bytes) + hash('sha256', bytes), 'hex');
}
