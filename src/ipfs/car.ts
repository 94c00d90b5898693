import { createWriter, headerLength } from '@ipld/car/buffer-writer';
import { varint } from 'multiformats';
import type { CID } from 'multiformats/cid';
import type { Block } from './block.ts';

/** A CARv1 file. Blocks pass through uncopied, which the library's own writers do not offer. */
export async function* encodeCar(
  roots: CID[],
  blocks: AsyncIterable<Block> | Iterable<Block>,
): AsyncGenerator<Uint8Array> {
  yield encodeHeader(roots);
  yield* encodeSections(blocks);
}

export function encodeHeader(roots: CID[]): Uint8Array {
  return createWriter(new ArrayBuffer(headerLength({ roots })), { roots }).close();
}

/** What follows a CAR's header. */
export async function* encodeSections(blocks: AsyncIterable<Block> | Iterable<Block>): AsyncGenerator<Uint8Array> {
  for await (const { cid, bytes } of blocks) {
    const length = cid.bytes.length + bytes.length;
    yield Buffer.concat([varint.encodeTo(length, new Uint8Array(varint.encodingLength(length))), cid.bytes]);
    yield bytes;
  }
}
