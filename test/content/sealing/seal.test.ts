import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { SealingKey } from '../../../src/content/sealing/key.ts';
import { seal, sealedSize } from '../../../src/content/sealing/seal.ts';
import { unseal, unsealInPlace } from '../../../src/content/sealing/unseal.ts';
import { UnsealError } from '../../../src/content/sealing/unseal-error.ts';
import { CHUNK, EDGE_SIZES, inPieces, opened, sample, sealed } from './helpers.ts';

const HEADER = 184;
const SEALED_CHUNK = CHUNK + 16;
const key = SealingKey.generate();
const plain = sample(3 * CHUNK + 100);
const file = await sealed(key, plain);
const whole = { start: 0, end: plain.length };
const chunkAt = (index: number) => HEADER + index * SEALED_CHUNK;

function flipped(bytes: Buffer, offset: number, bit = 0) {
  const copy = Buffer.from(bytes);
  copy.writeUInt8(copy.readUInt8(offset) ^ (1 << bit), offset);
  return copy;
}

describe('seal', () => {
  test.each(EDGE_SIZES)('%i bytes have the promised size and come back', async (size) => {
    const result = await sealed(key, sample(size), CHUNK);
    expect(result.length).toBe(sealedSize(size));
    expect((await opened(key, result, size)).equals(sample(size))).toBe(true);
  });

  test('shares neither the key share, the nonce nor the ciphertext between two runs', async () => {
    const again = await sealed(key, plain);
    for (const start of [32, 168, HEADER]) {
      expect(again.subarray(start, start + 16)).not.toEqual(file.subarray(start, start + 16));
    }
  });

  test('gives each file a key of its own, which depends on the identity', () => {
    const shares = [sample(32), sample(33).subarray(1)];
    const fileKeys = [key, SealingKey.generate()].flatMap((each) =>
      shares.map((share) => each.fileKeyFor(share).toString('hex')),
    );
    expect(new Set(fileKeys).size).toBe(4);
    expect(SealingKey.parse(key.toFileText()).fileKeyFor(shares[0]).toString('hex')).toBe(fileKeys[0]);
  });

  test('streams, and closes its source when the reader leaves', async () => {
    let pulled = 0;
    let closed = false;
    async function* endless() {
      try {
        for (; ; pulled++) yield Buffer.alloc(CHUNK);
      } finally {
        closed = true;
      }
    }
    let received = 0;
    for await (const piece of seal(key, endless())) {
      received += piece.length;
      if (received >= chunkAt(2)) break;
    }
    expect({ pulled, closed }).toEqual({ pulled: 2, closed: true });
  });
});

describe('unseal', () => {
  test('in place, needs no key agreement for our own files, and still opens one with any other file key', async () => {
    const ownKey = SealingKey.generate();
    vi.spyOn(ownKey, 'fileKeyFor').mockReturnValueOnce(sample(16));
    const [foreign, own] = [await sealed(ownKey, plain), await sealed(ownKey, plain)];
    const agree = vi.spyOn(ownKey, 'agree');
    expect(unsealInPlace(ownKey, plain.length, whole, own).equals(plain)).toBe(true);
    expect(agree).not.toHaveBeenCalled();
    expect(unsealInPlace(ownKey, plain.length, whole, foreign).equals(plain)).toBe(true);
    expect(agree).toHaveBeenCalledOnce();
  });

  test('gives any range, however either side is cut into pieces', async () => {
    const nearEdge = fc.tuple(fc.nat(3), fc.integer({ min: -2, max: 2 })).map(([n, d]) => Math.max(0, n * CHUNK + d));
    const position = fc.oneof(nearEdge, fc.nat(plain.length));
    const piece = fc.integer({ min: 100, max: 3 * CHUNK });
    await fc.assert(
      fc.asyncProperty(fc.tuple(position, position, position), piece, piece, async (positions, writes, reads) => {
        const [start = 0, end = 0, size = 0] = positions.toSorted((a, b) => a - b);
        const result = await opened(
          key,
          await sealed(key, plain.subarray(0, size), writes),
          size,
          { start, end },
          reads,
        );
        expect(result.equals(plain.subarray(start, end))).toBe(true);
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  test.each([
    [0, plain.length, [0, file.length]],
    [CHUNK - 1, CHUNK, [0, chunkAt(1)]],
    [5, CHUNK + 1, [0, chunkAt(2)]],
    [CHUNK, 2 * CHUNK, [0, HEADER, chunkAt(1), chunkAt(2)]],
    [plain.length - 1, plain.length, [0, HEADER, chunkAt(3), file.length]],
  ])('reads only what bytes %i to %i need', async (start, end, expected) => {
    const reads: number[] = [];
    await buffer(
      unseal(key, plain.length, { start, end }, (range) => {
        reads.push(range.start, range.end);
        return inPieces(file.subarray(range.start, range.end));
      }),
    );
    expect(reads).toEqual(expected);
  });

  test('refuses another key', async () => {
    await expect(opened(SealingKey.generate(), file, plain.length)).rejects.toThrow(/not sealed to age1/);
  });

  test('notices any flipped bit of an empty file', async () => {
    const empty = await sealed(key, Buffer.alloc(0));
    for (let bit = 0; bit < empty.length * 8; bit++) {
      await expect(opened(key, flipped(empty, bit >> 3, bit & 7), 0)).rejects.toThrow(UnsealError);
    }
  });

  test('refuses a key share of low order', async () => {
    const zeroShare = Buffer.from(file).fill('A', 32, 75);
    await expect(opened(key, zeroShare, plain.length)).rejects.toThrow(/invalid X25519 share/);
  });

  test('yields nothing of a damaged chunk', async () => {
    const damaged = flipped(file, chunkAt(2) - 17);
    const received: Buffer[] = [];
    const reading = async () => {
      for await (const piece of unseal(key, plain.length, whole, () => inPieces(damaged))) received.push(piece);
    };
    await expect(reading()).rejects.toThrow(UnsealError);
    expect(Buffer.concat(received).equals(plain.subarray(0, CHUNK))).toBe(true);
  });

  test('refuses swapped chunks', async () => {
    const [first, second] = [file.subarray(chunkAt(0), chunkAt(1)), file.subarray(chunkAt(1), chunkAt(2))];
    const swapped = Buffer.concat([file.subarray(0, HEADER), second, first, file.subarray(chunkAt(2))]);
    await expect(opened(key, swapped, plain.length)).rejects.toThrow(UnsealError);
  });

  test.each([0, 100, HEADER, chunkAt(1), chunkAt(3), file.length - 1])('refuses a file cut at %i', async (length) => {
    for (const range of [whole, { start: plain.length - 1, end: plain.length }]) {
      await expect(opened(key, file.subarray(0, length), plain.length, range)).rejects.toThrow(UnsealError);
    }
  });

  test('refuses a file cut at a chunk edge even if the size agrees', async () => {
    await expect(opened(key, file.subarray(0, chunkAt(2)), 2 * CHUNK)).rejects.toThrow(UnsealError);
  });

  test('refuses a source that ignores the range', async () => {
    const reading = unseal(key, plain.length, { start: CHUNK, end: CHUNK + 1 }, () => inPieces(file));
    await expect(buffer(reading)).rejects.toThrow(/more bytes/);
  });

  test("passes on the source's own failure", async () => {
    const outage = new Error('the node is away');
    async function* failing() {
      yield file.subarray(0, 1000);
      throw outage;
    }
    await expect(buffer(unseal(key, plain.length, whole, failing))).rejects.toBe(outage);
  });

  test.each([
    [-1, 1],
    [2, 1],
    [0, plain.length + 1],
    [Number.NaN, 1],
  ])('refuses the range %d to %d', async (start, end) => {
    await expect(opened(key, file, plain.length, { start, end })).rejects.toThrow(RangeError);
  });
});
