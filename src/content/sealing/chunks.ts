// An age payload is a row of chunks, each encrypted on its own, which is what makes seeking possible.

import { NONCE_BYTES } from './cipher.ts';

export const CHUNK_BYTES = 64 * 1024;

/** The last chunk may be full. It is empty only in an empty file. */
export function chunkCount(plainSize: number): number {
  return Math.max(1, Math.ceil(plainSize / CHUNK_BYTES));
}

/** An 11-byte counter and a flag on the last chunk, so that chunks can be neither moved nor cut off. */
export function chunkNonce(index: number, isLast: boolean): Buffer {
  const nonce = Buffer.alloc(NONCE_BYTES);
  nonce.writeUIntBE(index, 5, 6);
  nonce[NONCE_BYTES - 1] = isLast ? 1 : 0;
  return nonce;
}

/** Cuts pieces of any size into chunks. It copies only a chunk that spans pieces. */
export class ByteQueue {
  private pieces: Buffer[] = [];
  private size = 0;

  get length(): number {
    return this.size;
  }

  push(piece: Buffer): void {
    this.pieces.push(piece);
    this.size += piece.length;
  }

  /** Removes the first `count` bytes, which must be there. */
  take(count: number): Buffer {
    const taken: Buffer[] = [];
    const kept: Buffer[] = [];
    let missing = count;
    for (const piece of this.pieces) {
      const cut = Math.min(missing, piece.length);
      if (cut > 0) taken.push(piece.subarray(0, cut));
      if (cut < piece.length) kept.push(piece.subarray(cut));
      missing -= cut;
    }
    this.pieces = kept;
    this.size -= count;
    return taken.length === 1 && taken[0] ? taken[0] : Buffer.concat(taken);
  }
}
