import {
  CHECKSUM_ALGORITHMS,
  type Checksum,
  type ChecksumAlgorithm,
  checksumAlgorithmNamed,
  parseChecksum,
} from '../../content/checksums.ts';
import { AccessError } from '../errors.ts';

type Headers = ReadonlyMap<string, string>;

/** How an `aws-chunked` body is laid out. */
export interface Framing {
  readonly isSigned: boolean;
  readonly hasTrailers: boolean;
}

/** What a request's headers promise about its body. */
export interface Declaration {
  readonly framing: Framing | undefined;
  /** The length of the content, without framing. */
  readonly size: number | undefined;
  readonly sha256: string | undefined;
  readonly md5: Buffer | undefined;
  /** The algorithm of a checksum that will follow the content. */
  readonly trailer: ChecksumAlgorithm | undefined;
}

const FRAMINGS: ReadonlyMap<string, Framing> = new Map([
  ['STREAMING-AWS4-HMAC-SHA256-PAYLOAD', { isSigned: true, hasTrailers: false }],
  ['STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER', { isSigned: true, hasTrailers: true }],
  ['STREAMING-UNSIGNED-PAYLOAD-TRAILER', { isSigned: false, hasTrailers: true }],
]);

const SHA256_HEX = /^[0-9a-f]{64}$/i;
/** Fifteen digits are always a safe integer. */
const LENGTH = /^\d{1,15}$/;
const CHECKSUM_PREFIX = 'x-amz-checksum-';
const CHECKSUM_SETTING = /^x-amz-checksum-(?:algorithm|mode|type)$/;
const PART_COUNT = /-\d+$/;

export function readDeclaration(headers: Headers): Declaration {
  // Content-Encoding cannot choose the decoder: minio-go sends signed chunks without it.
  const mode = headers.get('x-amz-content-sha256') ?? 'UNSIGNED-PAYLOAD';
  const framing = FRAMINGS.get(mode);
  const sha256 = SHA256_HEX.test(mode) ? mode.toLowerCase() : undefined;
  if (framing === undefined && sha256 === undefined && mode !== 'UNSIGNED-PAYLOAD') {
    throw new AccessError(
      'InvalidArgument',
      `x-amz-content-sha256 must be UNSIGNED-PAYLOAD, ${[...FRAMINGS.keys()].join(', ')} or a valid sha256 value.`,
      { fields: { ArgumentName: 'x-amz-content-sha256', ArgumentValue: mode } },
    );
  }
  return {
    framing,
    size: readLength(headers, framing ? 'x-amz-decoded-content-length' : 'content-length'),
    sha256,
    md5: readMd5(headers),
    trailer: readTrailer(headers, framing),
  };
}

export function checksumHeaderName(algorithm: ChecksumAlgorithm): string {
  return CHECKSUM_PREFIX + algorithm.toLowerCase();
}

/** The algorithm that a client names, as in `x-amz-checksum-algorithm`, or a refusal that lists ours. */
export function requireChecksumAlgorithm(name: string): ChecksumAlgorithm {
  const algorithm = checksumAlgorithmNamed(name);
  if (algorithm !== undefined) return algorithm;
  throw new AccessError(
    /^xxhash(?:3|64|128)$/i.test(name) ? 'NotImplemented' : 'InvalidRequest',
    `The checksum algorithm "${name}" is not supported. Use one of ${CHECKSUM_ALGORITHMS.join(', ')}.`,
  );
}

/** The checksum that the headers give for the request's own body. */
export function readBodyChecksum(headers: Headers): Checksum | undefined {
  const claimed = findChecksumHeader(headers);
  return claimed && requireChecksum(claimed.algorithm, claimed.value);
}

/** The checksum that CompleteMultipartUpload gives for the whole object. It keeps a `-<parts>` ending if it has one. */
export function readObjectChecksum(headers: Headers): Checksum | undefined {
  const claimed = findChecksumHeader(headers);
  if (claimed) requireChecksum(claimed.algorithm, claimed.value.replace(PART_COUNT, ''));
  return claimed;
}

export function requireChecksum(algorithm: ChecksumAlgorithm, value: string): Checksum {
  const checksum = parseChecksum(algorithm, value);
  if (checksum !== undefined) return checksum;
  throw new AccessError(
    'InvalidRequest',
    `Value for ${checksumHeaderName(algorithm)} header is invalid. It must be the digest in base64.`,
  );
}

export function multipleChecksums(): AccessError {
  return new AccessError(
    'InvalidRequest',
    'Expecting a single x-amz-checksum- header. Multiple checksum Types are not allowed.',
  );
}

function findChecksumHeader(headers: Headers): Checksum | undefined {
  let found: Checksum | undefined;
  for (const [name, value] of headers) {
    if (!name.startsWith(CHECKSUM_PREFIX) || CHECKSUM_SETTING.test(name)) continue;
    if (found) throw multipleChecksums();
    found = { algorithm: requireChecksumAlgorithm(name.slice(CHECKSUM_PREFIX.length)), value };
  }
  return found;
}

function readLength(headers: Headers, name: string): number | undefined {
  const text = headers.get(name);
  if (text === undefined) return undefined;
  if (LENGTH.test(text)) return Number(text);
  throw new AccessError('InvalidArgument', `${name} must be a number of bytes.`, {
    fields: { ArgumentName: name, ArgumentValue: text },
  });
}

function readMd5(headers: Headers): Buffer | undefined {
  const text = headers.get('content-md5');
  if (text === undefined) return undefined;
  if (parseChecksum('MD5', text)) return Buffer.from(text, 'base64');
  throw new AccessError('InvalidDigest', 'The Content-MD5 you specified was invalid. It must be the MD5 in base64.', {
    fields: { 'Content-MD5': text },
  });
}

function readTrailer(headers: Headers, framing: Framing | undefined): ChecksumAlgorithm | undefined {
  const name = headers.get('x-amz-trailer')?.toLowerCase();
  if (name === undefined) return undefined;
  if (!framing?.hasTrailers) {
    throw new AccessError('InvalidRequest', 'x-amz-trailer needs an x-amz-content-sha256 that ends in -TRAILER.');
  }
  if (name.includes(',')) throw multipleChecksums();
  if (!name.startsWith(CHECKSUM_PREFIX)) {
    throw new AccessError('InvalidRequest', 'The value specified in the x-amz-trailer header is not supported.');
  }
  return requireChecksumAlgorithm(name.slice(CHECKSUM_PREFIX.length));
}
