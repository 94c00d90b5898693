import type { ByteRange } from '../byte-range.ts';
import { ByteQueue, CHUNK_BYTES, chunkCount, chunkNonce } from './chunks.ts';
import { decrypt, TAG_BYTES } from './cipher.ts';
import { HEADER_BYTES, openHeader, openHeaderQuickly } from './header.ts';
import type { SealingKey } from './key.ts';
import { sealedSize } from './seal.ts';
import { UnsealError } from './unseal-error.ts';

type ReadSealed = (range: ByteRange) => AsyncIterable<Buffer>;

const SEALED_CHUNK_BYTES = CHUNK_BYTES + TAG_BYTES;

/**
 * Yields `range` of the plain bytes, each chunk only once it is authenticated. It reads the header and the chunks that
 * the range touches: in one call of `readSealed` if they are adjacent, else in two.
 */
export async function* unseal(
  key: SealingKey,
  plainSize: number,
  range: ByteRange,
  readSealed: ReadSealed,
): AsyncIterable<Buffer> {
  const chunks = new Chunks(plainSize, range);
  const queue = new ByteQueue();
  let index = chunks.first;
  let payloadKey: Buffer | undefined;
  for await (const piece of readSealedFor(plainSize, range, readSealed)) {
    queue.push(piece);
    if (payloadKey === undefined && queue.length < HEADER_BYTES) continue;
    payloadKey ??= openHeader(key, queue.take(HEADER_BYTES));

    for (; index < chunks.end && queue.length >= chunks.lengthOf(index); index++) {
      const wanted = chunks.open(payloadKey, index, queue.take(chunks.lengthOf(index)));
      if (wanted.length > 0) yield wanted;
    }
  }
}

/** The same for a client's read of a range that fits in memory. `sealed` is all that `readSealedFor` gave, and is overwritten. */
export function unsealInPlace(key: SealingKey, plainSize: number, range: ByteRange, sealed: Buffer): Buffer {
  const chunks = new Chunks(plainSize, range);
  const payloadKey = openHeaderQuickly(key, sealed.subarray(0, HEADER_BYTES));
  let filled = 0;
  for (let index = chunks.first; index < chunks.end; index++) {
    const start = HEADER_BYTES + (index - chunks.first) * SEALED_CHUNK_BYTES;
    const plain = chunks.open(payloadKey, index, sealed.subarray(start, start + chunks.lengthOf(index)));
    filled += plain.copy(sealed, filled);
  }
  return sealed.subarray(0, filled);
}

/** Yields exactly the header and then exactly the chunks that a range of plain bytes touches, or throws. */
export async function* readSealedFor(
  plainSize: number,
  plain: ByteRange,
  readSealed: ReadSealed,
): AsyncIterable<Buffer> {
  const chunks = new Chunks(plainSize, plain);
  const [start, end] = [chunks.offsetOf(chunks.first), chunks.offsetOf(chunks.end)];
  const header = { start: 0, end: HEADER_BYTES };
  for (const range of start === HEADER_BYTES ? [{ start: 0, end }] : [header, { start, end }]) {
    let missing = range.end - range.start;
    for await (const piece of readSealed(range)) {
      missing -= piece.length;
      if (missing < 0) throw new UnsealError('the sealed content gave more bytes than were asked for');
      yield piece;
    }
    if (missing > 0) throw new UnsealError(`the sealed content is cut short before byte ${range.end}`);
  }
}

/** The chunks that a range of plain bytes touches, from `first` up to but not including `end`. */
class Chunks {
  readonly first: number;
  readonly end: number;
  private readonly final: number;

  constructor(
    private readonly plainSize: number,
    private readonly range: ByteRange,
  ) {
    if (!(range.start >= 0 && range.start <= range.end && range.end <= plainSize)) {
      throw new RangeError(`bytes ${range.start} to ${range.end} are not within a content of ${plainSize} bytes`);
    }
    this.final = chunkCount(plainSize) - 1;
    // An empty range still opens one chunk, so that an empty file is authenticated like any other.
    this.first = Math.min(Math.floor(range.start / CHUNK_BYTES), this.final);
    this.end = Math.max(this.first + 1, Math.ceil(range.end / CHUNK_BYTES));
  }

  /** In the sealed file. */
  offsetOf(index: number): number {
    return Math.min(HEADER_BYTES + index * SEALED_CHUNK_BYTES, sealedSize(this.plainSize));
  }

  lengthOf(index: number): number {
    return this.offsetOf(index + 1) - this.offsetOf(index);
  }

  /** Authenticates a chunk, and gives its part of the range. */
  open(payloadKey: Buffer, index: number, sealed: Buffer): Buffer {
    const plain = decrypt(payloadKey, chunkNonce(index, index === this.final), sealed);
    if (plain === undefined) throw new UnsealError(`chunk ${index} of the sealed content is damaged`);
    const position = index * CHUNK_BYTES;
    return plain.subarray(Math.max(0, this.range.start - position), this.range.end - position);
  }
}
