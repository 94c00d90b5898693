import { ByteQueue, CHUNK_BYTES, chunkCount, chunkNonce } from './chunks.ts';
import { encrypt, TAG_BYTES } from './cipher.ts';
import { createHeader, HEADER_BYTES } from './header.ts';
import type { SealingKey } from './key.ts';

/** The exact length of the file that `seal` makes of `plainSize` bytes. */
export function sealedSize(plainSize: number): number {
  return HEADER_BYTES + plainSize + chunkCount(plainSize) * TAG_BYTES;
}

/** Encrypts to an age v1 file under a fresh file key. `plain` must not reuse a buffer that it has yielded. */
export async function* seal(key: SealingKey, plain: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const { header, payloadKey } = createHeader(key);
  yield header;

  const queue = new ByteQueue();
  let index = 0;
  for await (const piece of plain) {
    queue.push(piece);
    // A full chunk waits for one more byte: until then it might be the last.
    while (queue.length > CHUNK_BYTES) {
      yield* encrypt(payloadKey, chunkNonce(index++, false), queue.take(CHUNK_BYTES));
    }
  }
  const [ciphertext, tag] = encrypt(payloadKey, chunkNonce(index, true), queue.take(queue.length));
  if (ciphertext.length > 0) yield ciphertext;
  yield tag;
}
