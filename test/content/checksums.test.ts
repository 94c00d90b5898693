import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  CHECKSUM_ALGORITHMS,
  type ChecksumAlgorithm,
  checksumOfNothing,
  combineCrcs,
  compositeChecksum,
  createChecksumHasher,
  parseChecksum,
} from '../../src/content/checksums.ts';

async function checksum(algorithm: ChecksumAlgorithm, ...pieces: (Uint8Array | string)[]) {
  const hasher = await createChecksumHasher(algorithm);
  for (const piece of pieces) hasher.update(Buffer.from(piece));
  return hasher.digest();
}

test.each([
  ['CRC32', 'cbf43926'],
  ['CRC32C', 'e3069283'],
  ['CRC64NVME', 'ae8b14860a799888'],
  ['MD5', '25f9e794323b453885f5181f1b624d0b'],
  ['SHA1', 'f7c3bc1d808e04732adf679965ccc34ca7ae3441'],
  ['SHA256', '15e2b0d3c33891ebb0f1ef609ec419420c20e320ce94c65fbc8c3312448eb225'],
] as const)('%s gives its standard check value', async (algorithm, hex) => {
  const { value } = await checksum(algorithm, '1234', '', '56789');
  expect(Buffer.from(value, 'base64').toString('hex')).toBe(hex);
});

test.each(CHECKSUM_ALGORITHMS)('%s hashers that take turns do not disturb each other', async (algorithm) => {
  const large = Buffer.alloc(100_001, 'abc');
  const [first, second] = await Promise.all([createChecksumHasher(algorithm), createChecksumHasher(algorithm)]);
  first.update(large.subarray(0, 33_333));
  second.update(Buffer.from('other'));
  expect(await checksum(algorithm)).toEqual(checksumOfNothing(algorithm));
  first.update(large.subarray(33_333));
  expect(second.digest()).toEqual(await checksum(algorithm, 'other'));
  expect(first.digest()).toEqual(await checksum(algorithm, large));
});

test.each(['CRC32', 'CRC32C', 'CRC64NVME'] as const)('combined %s parts equal the whole', async (algorithm) => {
  const anyParts = fc.array(fc.uint8Array({ maxLength: 3000, size: 'max' }), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(anyParts, async (parts) => {
    const described = parts.map(async (part) => ({ checksum: await checksum(algorithm, part), size: part.length }));
    expect(combineCrcs(await Promise.all(described))).toEqual(await checksum(algorithm, ...parts));
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('a composite checksum hashes the digests of the parts and counts them', async () => {
  const sha256 = (data: Buffer | string) => createHash('sha256').update(data).digest();
  const { value } = await compositeChecksum([await checksum('SHA256', 'a'), await checksum('SHA256', 'b')]);
  expect(value).toBe(`${sha256(Buffer.concat([sha256('a'), sha256('b')])).toString('base64')}-2`);
});

test('parts must have one algorithm, and only CRCs combine', async () => {
  await expect(compositeChecksum([checksumOfNothing('SHA1'), checksumOfNothing('MD5')])).rejects.toThrow(RangeError);
  expect(() => combineCrcs([])).toThrow(RangeError);
  expect(() => combineCrcs([{ checksum: checksumOfNothing('SHA1'), size: 0 }])).toThrow(RangeError);
});

test.each(['', 'NhCmhg', 'NhCmhg== ', 'Nh!Cmhg==', 'rosUhgp5mIg='])('"%s" is no CRC32', (value) => {
  expect(parseChecksum('CRC32', value)).toBeUndefined();
});
