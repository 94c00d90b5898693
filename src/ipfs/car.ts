import { varint } from 'multiformats';
import type { CID } from 'multiformats/cid';
import type { Block } from './block.ts';

/** `{ roots: [], version: 1 }`, spelled out so that a server need not load a CBOR encoder. */
export const ROOTLESS_HEADER: Uint8Array = Buffer.from('11a265726f6f7473806776657273696f6e01', 'hex');

/** A CARv1 file. Blocks pass through uncopied, which the library's own writers do not offer. */
export async function* encodeCar(
  roots: CID[],
  blocks: AsyncIterable<Block> | Iterable<Block>,
): AsyncGenerator<Uint8Array> {
  yield roots.length === 0 ? ROOTLESS_HEADER : await encodeHeader(roots);
  yield* encodeSections(blocks);
}

/** What follows a CAR's header. */
export async function* encodeSections(blocks: AsyncIterable<Block> | Iterable<Block>): AsyncGenerator<Uint8Array> {
  for await (const { cid, bytes } of blocks) {
    const length = cid.bytes.length + bytes.length;
    yield Buffer.concat([varint.encodeTo(length, new Uint8Array(varint.encodingLength(length))), cid.bytes]);
    yield bytes;
  }
}

async function encodeHeader(roots: CID[]): Promise<Uint8Array> {
  const { createWriter, headerLength } = await import('@ipld/car/buffer-writer');
  return createWriter(new ArrayBuffer(headerLength({ roots })), { roots }).close();
}
