import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { crc32 } from 'node:zlib';
import type { IHasher } from 'hash-wasm';

export const CHECKSUM_ALGORITHMS = ['CRC32', 'CRC32C', 'CRC64NVME', 'MD5', 'SHA1', 'SHA256', 'SHA512'] as const;

export type ChecksumAlgorithm = (typeof CHECKSUM_ALGORITHMS)[number];
export type CrcAlgorithm = Extract<ChecksumAlgorithm, `CRC${string}`>;

export interface Checksum {
  readonly algorithm: ChecksumAlgorithm;
  /** Base64 of the big-endian digest. A composite checksum ends in `-<number of parts>`. */
  readonly value: string;
}

export interface ChecksumHasher {
  update(bytes: Uint8Array): void;
  /** Call once, after the last update. */
  digest(): Checksum;
}

const DIGEST_BYTES: Record<ChecksumAlgorithm, number> = {
  CRC32: 4,
  CRC32C: 4,
  CRC64NVME: 8,
  MD5: 16,
  SHA1: 20,
  SHA256: 32,
  SHA512: 64,
};

/** In reflected form: the top bit is the coefficient of x^0. */
const POLYNOMIALS: Record<CrcAlgorithm, bigint> = {
  CRC32: 0xedb88320n,
  CRC32C: 0x82f63b78n,
  CRC64NVME: 0x9a6c9329ac4bc9b5n,
};

/** The algorithm of that name, in any letter case, if we have it. */
export function checksumAlgorithmNamed(name: string): ChecksumAlgorithm | undefined {
  const upperCase = name.toUpperCase();
  return CHECKSUM_ALGORITHMS.find((algorithm) => algorithm === upperCase);
}

export function isCrc(algorithm: ChecksumAlgorithm): algorithm is CrcAlgorithm {
  return algorithm in POLYNOMIALS;
}

/** Undefined unless `value` is exactly the base64 of one digest. Node's decoder alone would skip over garbage. */
export function parseChecksum(algorithm: ChecksumAlgorithm, value: string): Checksum | undefined {
  const digest = Buffer.from(value, 'base64');
  const isExact = digest.length === DIGEST_BYTES[algorithm] && digest.toString('base64') === value;
  return isExact ? { algorithm, value } : undefined;
}

export function checksumOfNothing(algorithm: ChecksumAlgorithm): Checksum {
  return checksumOf(
    algorithm,
    isCrc(algorithm) ? Buffer.alloc(DIGEST_BYTES[algorithm]) : createHash(algorithm).digest(),
  );
}

export async function createChecksumHasher(algorithm: ChecksumAlgorithm): Promise<ChecksumHasher> {
  if (algorithm === 'CRC32') return zlibHasher();
  if (isCrc(algorithm)) return wasmHasher(algorithm, await wasmEngine(algorithm));
  const hash = createHash(algorithm);
  return { update: (bytes) => hash.update(bytes), digest: () => checksumOf(algorithm, hash.digest()) };
}

/** A multipart object's COMPOSITE checksum: the checksum of its parts' digests, then `-<number of parts>`. */
export async function compositeChecksum(parts: readonly Checksum[]): Promise<Checksum> {
  const algorithm = commonAlgorithm(parts);
  const hasher = await createChecksumHasher(algorithm);
  for (const part of parts) hasher.update(Buffer.from(part.value, 'base64'));
  return { algorithm, value: `${hasher.digest().value}-${parts.length}` };
}

/** A multipart object's FULL_OBJECT checksum: the CRC of all its bytes, worked out without reading them. */
export function combineCrcs(parts: readonly { readonly checksum: Checksum; readonly size: number }[]): Checksum {
  const algorithm = commonAlgorithm(parts.map((part) => part.checksum));
  if (!isCrc(algorithm)) throw new RangeError(`${algorithm} checksums cannot be combined: only CRCs can`);

  // crc(a + b) = crc(a) * x^(bits in b) + crc(b), modulo the polynomial. Most parts have the same size.
  const shifts = new Map<number, bigint>();
  let crc = 0n;
  for (const { checksum, size } of parts) {
    const shift = shifts.get(size) ?? powerOfX(algorithm, BigInt(size) * 8n);
    shifts.set(size, shift);
    crc = multiply(algorithm, crc, shift) ^ BigInt(`0x${Buffer.from(checksum.value, 'base64').toString('hex')}`);
  }
  return checksumOf(algorithm, Buffer.from(crc.toString(16).padStart(DIGEST_BYTES[algorithm] * 2, '0'), 'hex'));
}

function checksumOf(algorithm: ChecksumAlgorithm, digest: Uint8Array): Checksum {
  return { algorithm, value: Buffer.from(digest).toString('base64') };
}

function commonAlgorithm(checksums: readonly Checksum[]): ChecksumAlgorithm {
  const algorithm = checksums[0]?.algorithm;
  if (algorithm === undefined || checksums.some((checksum) => checksum.algorithm !== algorithm)) {
    throw new RangeError('An object checksum needs one or more parts, all with the same algorithm');
  }
  return algorithm;
}

function zlibHasher(): ChecksumHasher {
  let crc = 0;
  return {
    update(bytes): void {
      // zlib answers the null pointer of an empty buffer with its initial value, which would lose the running one.
      if (bytes.length > 0) crc = crc32(bytes, crc);
    },
    digest(): Checksum {
      const digest = Buffer.alloc(DIGEST_BYTES.CRC32);
      digest.writeUInt32BE(crc);
      return checksumOf('CRC32', digest);
    },
  };
}

const wasmEngines = new Map<CrcAlgorithm, Promise<IHasher>>();

function wasmEngine(algorithm: 'CRC32C' | 'CRC64NVME'): Promise<IHasher> {
  let engine = wasmEngines.get(algorithm);
  if (engine === undefined) {
    // The package's main file holds every hash that it knows. These two files are a few kilobytes each.
    const load: (file: string) => typeof import('hash-wasm') = createRequire(import.meta.url);
    engine =
      algorithm === 'CRC32C'
        ? load('hash-wasm/dist/crc32.umd.min.js').createCRC32(Number(POLYNOMIALS.CRC32C))
        : load('hash-wasm/dist/crc64.umd.min.js').createCRC64(POLYNOMIALS.CRC64NVME.toString(16));
    wasmEngines.set(algorithm, engine);
  }
  return engine;
}

/** A WebAssembly instance is costly, so all requests take turns on one, each bringing its few bytes of state. */
function wasmHasher(algorithm: CrcAlgorithm, engine: IHasher): ChecksumHasher {
  let state = engine.init().save();
  return {
    update(bytes): void {
      state = engine.init().load(state).update(bytes).save();
    },
    digest: () => checksumOf(algorithm, engine.init().load(state).digest('binary')),
  };
}

function one(algorithm: CrcAlgorithm): bigint {
  return 1n << BigInt(DIGEST_BYTES[algorithm] * 8 - 1);
}

function multiply(algorithm: CrcAlgorithm, a: bigint, b: bigint): bigint {
  let product = 0n;
  let term = b;
  for (let bit = one(algorithm); bit > 0n; bit >>= 1n) {
    if (a & bit) product ^= term;
    term = term & 1n ? (term >> 1n) ^ POLYNOMIALS[algorithm] : term >> 1n;
  }
  return product;
}

function powerOfX(algorithm: CrcAlgorithm, exponent: bigint): bigint {
  let power = one(algorithm);
  let square = power >> 1n;
  for (let rest = exponent; rest > 0n; rest >>= 1n) {
    if (rest & 1n) power = multiply(algorithm, power, square);
    square = multiply(algorithm, square, square);
  }
  return power;
}
