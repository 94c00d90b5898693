import type { CID } from 'multiformats/cid';
import { type Block, type Link, RAW } from '../../ipfs/block.ts';
import { asBuffer } from '../../util/buffers.ts';
import { buildDirectory, type DirectoryEntry } from './directory.ts';
import { MAX_DEPTH } from './outline.ts';
import { BadTreeError, type BlockSource, parseNode } from './read.ts';

/** From the unixfs-v1-2025 profile: a larger directory block is split into a hash trie. */
const SHARDING_THRESHOLD = 256 * 2 ** 10;

/** Whether a path can have this part. Kubo would resolve the others away, and `..` would lead out of the folder. */
export function isPathName(name: string): boolean {
  return name !== '' && name !== '.' && name !== '..' && !/[\0/]/.test(name);
}

/** Yields the blocks of a folder of any size as `ipfs add -r` builds it, and returns its root. */
export async function* buildFolder(entries: DirectoryEntry[]): AsyncGenerator<Block, Link> {
  const flat = buildDirectory(entries);
  if (flat.bytes.length <= SHARDING_THRESHOLD) {
    yield flat;
    return { cid: flat.cid, dagSize: flat.dagSize };
  }

  const { importer } = await import('ipfs-unixfs-importer');
  const blocks: Block[] = [];
  const blockstore = {
    put(cid: CID, bytes: Uint8Array): CID {
      blocks.push({ cid, bytes: asBuffer(bytes) });
      return cid;
    },
  };
  let root: Link = flat;
  for await (const { cid, size } of importer([], blockstore, {
    profile: 'unixfs-v1-2025',
    wrapWithDirectory: true,
    async *dagBuilder() {
      for (const { name, cid, dagSize } of entries) yield async () => ({ path: name, cid, size: BigInt(dagSize) });
    },
  })) {
    root = { cid, dagSize: Number(size) };
  }
  yield* blocks;
  return root;
}

/** The entries of a folder, sharded or not. Resolves to nothing for anything else. */
export async function readFolder(cid: CID, blocks: BlockSource): Promise<AsyncIterable<[string, CID]> | undefined> {
  if (cid.code === RAW) return undefined;
  const node = parseNode(cid, await blocks(cid));
  return node.unixfs.isDirectory() ? entriesOf(node, blocks, 1) : undefined;
}

async function* entriesOf(
  { unixfs, links }: ReturnType<typeof parseNode>,
  blocks: BlockSource,
  depth: number,
): AsyncGenerator<[string, CID]> {
  if (depth > MAX_DEPTH) throw new BadTreeError(`a sharded folder is nested more than ${MAX_DEPTH} levels deep`);
  // In a shard every name starts with its slot in hex, and a link that has no more name than that is another shard.
  const isShard = unixfs.type === 'hamt-sharded-directory';
  const slotLength = isShard ? ((unixfs.fanout ?? 256n) - 1n).toString(16).length : 0;
  for (const { Name = '', Hash } of links) {
    if (!isShard || Name.length > slotLength) yield [Name.slice(slotLength), Hash];
    else yield* entriesOf(parseNode(Hash, await blocks(Hash)), blocks, depth + 1);
  }
}
