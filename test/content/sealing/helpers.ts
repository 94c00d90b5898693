import { createHash, hash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { expect } from 'vitest';
import type { SealingKey } from '../../../src/content/sealing/key.ts';
import { seal } from '../../../src/content/sealing/seal.ts';
import { readSealedFor, unseal, unsealInPlace } from '../../../src/content/sealing/unseal.ts';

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

/** Opens it both as a stream and in place, which must come to the same bytes or the same error. */
export async function opened(
  key: SealingKey,
  file: Buffer,
  size: number,
  range = { start: 0, end: size },
  piece?: number,
) {
  const read = ({ start, end }: typeof range) => inPieces(file.subarray(start, end), piece);
  const streamed = buffer(unseal(key, size, range, read));
  const inPlace = buffer(readSealedFor(size, range, read)).then((sealed) => unsealInPlace(key, size, range, sealed));
  const outcomes = [streamed, inPlace].map((bytes) =>
    bytes.then(
      (all) => hash('md5', all),
      (error) => error.name,
    ),
  );
  expect(await outcomes[1]).toBe(await outcomes[0]);
  return streamed;
}
