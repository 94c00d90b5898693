import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type { SealingKey } from '../../../src/content/sealing/key.ts';
import { seal } from '../../../src/content/sealing/seal.ts';
import { unseal } from '../../../src/content/sealing/unseal.ts';

export const CHUNK = 65_536;
export const EDGE_SIZES = [0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK - 1, 2 * CHUNK, 2 * CHUNK + 1];

/** Bytes without a period, the same on every run. */
export function sample(size: number) {
  return createHash('shake128', { outputLength: size }).update('sample').digest();
}

export async function* inPieces(bytes: Buffer, pieceSize = 50_000) {
  for (let start = 0; start < bytes.length; start += pieceSize) yield bytes.subarray(start, start + pieceSize);
}

export function sealed(key: SealingKey, plain: Buffer, pieceSize?: number) {
  return buffer(seal(key, inPieces(plain, pieceSize)));
}

export function opened(key: SealingKey, file: Buffer, size: number, range = { start: 0, end: size }, piece?: number) {
  return buffer(unseal(key, size, range, ({ start, end }) => inPieces(file.subarray(start, end), piece)));
}
