import { noteBuffers } from '../../util/buffers.ts';
import type { ByteRange } from '../byte-range.ts';
import { ByteQueue, CHUNK_BYTES, chunkCount, chunkNonce } from './chunks.ts';
import { decrypt, TAG_BYTES } from './cipher.ts';
import { HEADER_BYTES, openHeader } from './header.ts';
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
  if (!(range.start >= 0 && range.start <= range.end && range.end <= plainSize)) {
    throw new RangeError(`bytes ${range.start} to ${range.end} are not within a content of ${plainSize} bytes`);
  }
  const finalIndex = chunkCount(plainSize) - 1;
  // An empty range still opens one chunk, so that an empty file is authenticated like any other.
  let index = Math.min(Math.floor(range.start / CHUNK_BYTES), finalIndex);
  const endIndex = Math.max(index + 1, Math.ceil(range.end / CHUNK_BYTES));
  const offsetOf = (chunk: number): number =>
    Math.min(HEADER_BYTES + chunk * SEALED_CHUNK_BYTES, sealedSize(plainSize));
  const chunks = { start: offsetOf(index), end: offsetOf(endIndex) };

  const queue = new ByteQueue();
  let payloadKey: Buffer | undefined;
  for await (const piece of readHeaderAnd(chunks, readSealed)) {
    queue.push(piece);
    if (payloadKey === undefined && queue.length < HEADER_BYTES) continue;
    payloadKey ??= openHeader(key, queue.take(HEADER_BYTES));

    for (; index < endIndex; index++) {
      const length = offsetOf(index + 1) - offsetOf(index);
      if (queue.length < length) break;
      const plain = decrypt(payloadKey, chunkNonce(index, index === finalIndex), queue.take(length));
      if (plain === undefined) throw new UnsealError(`chunk ${index} of the sealed content is damaged`);
      // Once as it is, and once joined to its neighbours by the reader.
      noteBuffers(2 * plain.length);
      const position = index * CHUNK_BYTES;
      const wanted = plain.subarray(Math.max(0, range.start - position), range.end - position);
      if (wanted.length > 0) yield wanted;
    }
  }
}

/** Yields exactly the header and then exactly `chunks`, or throws. */
async function* readHeaderAnd(chunks: ByteRange, readSealed: ReadSealed): AsyncIterable<Buffer> {
  const ranges =
    chunks.start === HEADER_BYTES ? [{ start: 0, end: chunks.end }] : [{ start: 0, end: HEADER_BYTES }, chunks];
  for (const range of ranges) {
    let missing = range.end - range.start;
    for await (const piece of readSealed(range)) {
      missing -= piece.length;
      if (missing < 0) throw new UnsealError('the sealed content gave more bytes than were asked for');
      yield piece;
    }
    if (missing > 0) throw new UnsealError(`the sealed content is cut short before byte ${range.end}`);
  }
}
