import { encode } from '@ipld/dag-pb';
import { UnixFS } from 'ipfs-unixfs';
import { type Block, blockOf, DAG_PB, type Link, RAW } from '../../ipfs/block.ts';
import { LEAF_SIZE, leavesIn } from './leaves.ts';

/** From the unixfs-v1-2025 profile. It decides the CID of every file above 1 GiB. */
const MAX_LINKS = 1024;

export interface FileTree {
  root: Link;
  /** The blocks above the leaves. A file of one leaf has none. */
  branches: Block[];
}

interface Subtree extends Link {
  fileSize: number;
}

/**
 * The balanced tree that `ipfs add` builds over these leaves. The stock importer wants the bytes, and so could not
 * join the parts of a multipart upload without reading them again.
 */
export function buildFile(leaves: Buffer, size: number): FileTree {
  const branches: Block[] = [];
  let level = Array.from(leavesIn(leaves), ({ cid, start }): Subtree => {
    const fileSize = Math.min(LEAF_SIZE, size - start);
    return { cid, dagSize: fileSize, fileSize };
  });
  while (level.length > 1) {
    const children = level;
    level = [];
    while (children.length > 0) level.push(join(children.splice(0, MAX_LINKS), branches));
  }
  const [root] = level;
  if (!root) throw new RangeError('a file has at least one leaf');
  return { root, branches };
}

export function fileCid(leaves: Buffer, size: number): string {
  return buildFile(leaves, size).root.cid.toString();
}

/** Cuts a stream into leaves. */
export async function* leafBlocks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Block> {
  let pieces: Buffer[] = [];
  let room = LEAF_SIZE;
  for await (let chunk of chunks) {
    while (chunk.length > room) {
      yield blockOf(RAW, Buffer.concat([...pieces, chunk.subarray(0, room)]));
      chunk = chunk.subarray(room);
      pieces = [];
      room = LEAF_SIZE;
    }
    pieces.push(chunk);
    room -= chunk.length;
  }
  yield blockOf(RAW, Buffer.concat(pieces));
}

function join(children: Subtree[], branches: Block[]): Subtree {
  const data = new UnixFS({ type: 'file', blockSizes: children.map(({ fileSize }) => BigInt(fileSize)) });
  const links = children.map(({ cid, dagSize }) => ({ Name: '', Hash: cid, Tsize: dagSize }));
  const block = blockOf(DAG_PB, encode({ Data: data.marshal(), Links: links }));
  branches.push(block);
  return {
    cid: block.cid,
    dagSize: children.reduce((sum, { dagSize }) => sum + dagSize, block.bytes.length),
    fileSize: Number(data.fileSize()),
  };
}
