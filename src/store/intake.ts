import type { Checksum } from '../content/checksums.ts';
import type { Extent } from '../content/spool/extent.ts';
import { DISK_FULL, type Spool, SpoolFullError } from '../content/spool/spool.ts';
import { codeOf } from '../util/errors.ts';
import { type BodyHasher, type Digests, hasherFor } from './body-hashers.ts';
import { isPurgedError, StoreError } from './errors.ts';

/** Keeps a content's leaf hashes, which are handled in one piece, within 8 MiB. */
export const MAX_OBJECT_SIZE = 256 * 2 ** 30;

/** Bytes to store. If `chunks` throws, even after its last byte, nothing is stored and the error is passed on. */
export interface Body {
  /** The exact length, where it is known beforehand. */
  size: number | undefined;
  chunks: AsyncIterable<Buffer>;
  /** The MD5 that the bytes must have. */
  md5?: Buffer | undefined;
  /** A checksum that the caller has verified, to be kept. Asked for after the last byte. */
  checksum?(): Checksum | undefined;
}

/** A body that is safely on disk, but that no row names yet. */
export interface Received extends Digests {
  extent: Extent;
  checksum: Checksum | undefined;
}

/** Spools and hashes a body in one pass. Unless `record` commits a row that names it, it leaves the spool again. */
export async function receive<Result>(
  spool: Spool,
  body: Body,
  record: (received: Received) => Promise<Result>,
): Promise<Result> {
  const hasher = hasherFor(body.size);

  async function recordOrWipe(extent: Extent): Promise<Result> {
    const { md5, leaves } = await hasher.digests();
    try {
      return await record({ extent, leaves, md5, checksum: body.checksum?.() });
    } catch (error) {
      if (isPurgedError(error)) await spool.wipe(extent);
      throw error;
    }
  }

  checkSize(body.size ?? 0);
  try {
    return await spool.write(hashed(body, hasher), body.size, recordOrWipe);
  } catch (error) {
    throw asLackOfRoom(error) ?? error;
  }
}

/** Not within `receive`: V8 gives each copy of a generator function its own prototype, and each caller slow paths. */
async function* hashed(body: Body, hasher: BodyHasher): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of body.chunks) {
    size += chunk.length;
    checkSize(size);
    hasher.update(chunk);
    yield chunk;
  }
  // Unless a digest can still refuse the bytes, they go to disk while it is worked out.
  const digests = hasher.digests();
  if (body.md5 && body.md5.toString('hex') !== (await digests).md5) {
    throw new StoreError('digest-mismatch', 'The MD5 that was given does not match the bytes that arrived.');
  }
}

export function checkSize(size: number): void {
  if (size > MAX_OBJECT_SIZE) throw new StoreError('too-large', 'An object may be 256 GiB at most.');
}

/** Recognises a full spool or disk, whichever layer met it. */
export function asLackOfRoom(error: unknown): StoreError | undefined {
  if (error instanceof SpoolFullError) return new StoreError('no-room', error.message, { cause: error });
  const code = codeOf(error);
  if (code !== 'ENOSPC' && code !== 'EDQUOT' && code !== 'SQLITE_FULL') return undefined;
  return new StoreError('no-room', DISK_FULL, { cause: error });
}
