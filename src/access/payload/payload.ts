import { createHash, hash } from 'node:crypto';
import { Readable } from 'node:stream';
import { type Checksum, type ChecksumAlgorithm, createChecksumHasher } from '../../content/checksums.ts';
import { AccessError } from '../errors.ts';
import type { Authentication } from '../signature/authentication.ts';
import type { WireRequest } from '../wire-request.ts';
import { ChunkDecoder, malformedTrailer } from './chunk-decoder.ts';
import {
  checksumHeaderName,
  type Declaration,
  multipleChecksums,
  readBodyChecksum,
  readDeclaration,
  requireChecksum,
  requireChecksumAlgorithm,
} from './declaration.ts';

/** A read of 64 KiB holds no more than this of chunks of 8 KiB, the smallest that AWS allows. */
const MAX_PIECES_PER_READ = 9;

/** A body that is read whole has this much for itself, so that stalled large ones cannot hold up ordinary calls. */
const OWN_BODY_BYTES = 64 * 2 ** 10;
/** The rest comes out of this, for all of them together. */
const SHARED_BODY_BYTES = 32 * 2 ** 20;
let sharedBytesInUse = 0;

export interface Payload {
  /** The declared length of the content, without chunk framing. */
  readonly size: number | undefined;
  /** The content, readable once. It is proven only when the iteration ends without an error, not at `size` bytes. */
  readonly chunks: AsyncIterable<Buffer>;
  /** Content-MD5. Comparing it is left to the reader, which computes the MD5 anyway. */
  readonly md5: Buffer | undefined;
  /** The algorithm that `checksum` will have, known before any byte is read. */
  readonly checksumAlgorithm: ChecksumAlgorithm | undefined;
  /** The content's checksum, once `chunks` has ended. */
  checksum(): Checksum | undefined;
}

export interface PayloadOptions {
  /** For CompleteMultipartUpload, whose `x-amz-checksum-*` is not about its body. See `readObjectChecksum`. */
  readonly checksumDescribesObject?: boolean | undefined;
  /** Computed if the client names no algorithm, as for a part of an upload that has one. */
  readonly defaultAlgorithm?: ChecksumAlgorithm | undefined;
}

/**
 * Opens the body of an `effectiveRequest`. Bad headers throw here, before a byte is read, and a bad body throws from
 * `chunks`. The source is never destroyed, so the error can still be answered.
 */
export function openPayload(
  { headers }: Pick<WireRequest, 'headers'>,
  authentication: Authentication,
  source: AsyncIterable<Buffer>,
  options: PayloadOptions = {},
): Payload {
  const declaration = readDeclaration(headers);
  const { size, md5, trailer } = declaration;
  const inHeader = options.checksumDescribesObject ? undefined : readBodyChecksum(headers);
  if (inHeader && trailer) throw multipleChecksums();
  const provided = inHeader?.algorithm ?? trailer;
  const named = options.checksumDescribesObject ? undefined : namedAlgorithm(headers, authentication, provided);
  const checksumAlgorithm = provided ?? named ?? options.defaultAlgorithm;
  const checksum: ChecksumCheck = { algorithm: checksumAlgorithm, inHeader, verified: undefined };
  const chunks = verifiedContent(source, declaration, authentication, checksum);
  return { size, chunks, md5, checksumAlgorithm, checksum: () => checksum.verified };
}

interface ChecksumCheck {
  readonly algorithm: ChecksumAlgorithm | undefined;
  readonly inHeader: Checksum | undefined;
  /** Set when the content has ended. */
  verified: Checksum | undefined;
}

async function* verifiedContent(
  source: AsyncIterable<Buffer>,
  { framing, size, sha256, trailer }: Declaration,
  authentication: Authentication,
  checksum: ChecksumCheck,
): AsyncGenerator<Buffer> {
  const signing = authentication.kind === 'anonymous' ? undefined : authentication.chunkSigning;
  const decoder = framing && new ChunkDecoder(framing, signing);
  const bodyHash = sha256 === undefined ? undefined : createHash('sha256');
  const hasher = checksum.algorithm && (await createChecksumHasher(checksum.algorithm));
  let received = 0;

  for await (const bytes of borrow(source)) {
    for (const content of decoder ? joinedIfMany([...decoder.write(bytes)]) : [bytes]) {
      received += content.length;
      if (size !== undefined && received > size) throw wrongLength(size, received);
      bodyHash?.update(content);
      hasher?.update(content);
      yield content;
    }
  }

  const trailers = decoder?.end();
  if (size !== undefined && received < size) throw wrongLength(size, received);
  if (sha256 && bodyHash) requireSha256(sha256, bodyHash.digest('hex'));
  const expected = (trailers && checksumInTrailers(trailers, trailer)) ?? checksum.inHeader;
  const computed = hasher?.digest();
  if (expected && expected.value !== computed?.value) throw badDigest(expected.algorithm);
  checksum.verified = computed;
}

/** The sender chooses the size of a chunk, and a buffer of one byte costs whoever keeps it a hundred. */
function joinedIfMany(pieces: Buffer[]): Buffer[] {
  return pieces.length > MAX_PIECES_PER_READ ? [Buffer.concat(pieces)] : pieces;
}

/** The whole of a body that has to fit in memory, such as XML, with Content-MD5 checked as well. */
export async function readSmallPayload(payload: Payload, limit: number): Promise<Buffer> {
  if ((payload.size ?? 0) > limit) throw tooLong(limit);
  let room = Buffer.alloc(0);
  let length = 0;
  let borrowed = 0;
  try {
    for await (const piece of payload.chunks) {
      const needed = length + piece.length;
      if (needed > limit) throw tooLong(limit);
      if (needed > room.length) {
        const size = Math.min(2 * needed, payload.size ?? limit);
        const more = Math.max(size - OWN_BODY_BYTES, 0) - borrowed;
        if (sharedBytesInUse + more > SHARED_BODY_BYTES) throw tooManyBodies();
        sharedBytesInUse += more;
        borrowed += more;
        room = Buffer.concat([room], size);
      }
      length += piece.copy(room, length);
    }
  } finally {
    sharedBytesInUse -= borrowed;
  }
  const body = room.subarray(0, length);
  if (payload.md5 && !payload.md5.equals(hash('md5', body, 'buffer'))) throw badDigest('Content-MD5');
  return body;
}

/** `x-amz-sdk-checksum-algorithm` announces a checksum. Only a presigner is excused from giving it: it has no body. */
function namedAlgorithm(
  headers: WireRequest['headers'],
  authentication: Authentication,
  provided: ChecksumAlgorithm | undefined,
): ChecksumAlgorithm | undefined {
  const name = headers.get('x-amz-sdk-checksum-algorithm');
  if (name === undefined || provided !== undefined) return undefined;
  const algorithm = requireChecksumAlgorithm(name);
  if (authentication.kind !== 'header') return algorithm;
  throw new AccessError(
    'InvalidRequest',
    'x-amz-sdk-checksum-algorithm specified, but no corresponding x-amz-checksum-* or x-amz-trailer headers were found.',
  );
}

/** Iterates over a source without closing it on an early exit, and gives its failures AWS's name. */
function borrow(source: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const isStream = source instanceof Readable;
  const iterator: AsyncIterator<Buffer> = isStream
    ? source.iterator({ destroyOnReturn: false })
    : source[Symbol.asyncIterator]();
  const borrowed: AsyncIterator<Buffer> = {
    next: () => iterator.next().catch(rethrowAsIncomplete),
    // A stream's iterator has to let go of it, or the rest of the body could not be drained.
    return: async () => (isStream && (await iterator.return?.())) || { done: true, value: undefined },
  };
  return { [Symbol.asyncIterator]: () => borrowed };
}

function rethrowAsIncomplete(cause: unknown): never {
  if (cause instanceof AccessError) throw cause;
  throw new AccessError('IncompleteBody', 'The connection was lost before the request body was complete.', { cause });
}

function checksumInTrailers(
  trailers: ReadonlyMap<string, string>,
  declared: ChecksumAlgorithm | undefined,
): Checksum | undefined {
  if (declared === undefined && trailers.size === 0) return undefined;
  const value = declared && trailers.get(checksumHeaderName(declared));
  if (declared === undefined || value === undefined || trailers.size > 1) {
    throw malformedTrailer('The trailers must be exactly those that x-amz-trailer names.');
  }
  return requireChecksum(declared, value);
}

function requireSha256(declared: string, computed: string): void {
  if (declared === computed) return;
  throw new AccessError(
    'XAmzContentSHA256Mismatch',
    "The provided 'x-amz-content-sha256' header does not match what was computed.",
    { fields: { ClientComputedContentSHA256: declared, S3ComputedContentSHA256: computed } },
  );
}

function wrongLength(size: number, received: number): AccessError {
  const comparison = received > size ? 'longer' : 'shorter';
  return new AccessError('IncompleteBody', `The request body is ${comparison} than the ${size} bytes declared.`, {
    fields: { NumberBytesExpected: String(size), NumberBytesProvided: String(received) },
  });
}

function badDigest(name: string): AccessError {
  return new AccessError('BadDigest', `The ${name} you specified did not match the calculated checksum.`);
}

function tooLong(limit: number): AccessError {
  return new AccessError('MaxMessageLengthExceeded', `Your request was too big. The limit is ${limit} bytes.`);
}

function tooManyBodies(): AccessError {
  return new AccessError(
    'SlowDown',
    `The XML bodies that are arriving fill the ${SHARED_BODY_BYTES} bytes that they share. Try again later.`,
  );
}
