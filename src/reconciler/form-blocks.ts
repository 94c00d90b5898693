import { CID } from 'multiformats/cid';
import type { Catalog } from '../catalog/catalog.ts';
import type { Form } from '../catalog/forms.ts';
import type { Content } from '../catalog/model.ts';
import type { SealingKey } from '../content/sealing/key.ts';
import { seal, sealedSize } from '../content/sealing/seal.ts';
import type { SpoolCopy } from '../content/spool/extent.ts';
import { buildFile, leafBlocks } from '../content/unixfs/file.ts';
import { leavesIn } from '../content/unixfs/leaves.ts';
import { fillOutline, rootOf } from '../content/unixfs/outline.ts';
import { listPresentBlocks } from '../content/unixfs/read.ts';
import type { Block, Link } from '../ipfs/block.ts';
import { BadBlockError } from '../ipfs/errors.ts';
import type { Context } from './context.ts';

/** Yields a form's blocks from the spool, sealing them if need be, and returns its root. */
export async function* blocksOf(
  { store }: Pick<Context, 'store'>,
  { kind, content }: Form,
  copy: SpoolCopy,
): AsyncGenerator<Block, Link> {
  const outline = kind === 'published' && store.catalog.foreign.outline(content.id);
  if (outline) {
    yield* fillOutline(outline, bytesOf(store.spool.blocks(copy)));
    return rootOf(outline);
  }

  if (kind === 'sealed') return yield* sealedBlocks(store.sealingKey, bytesOf(store.spool.blocks(copy)), content.size);
  yield* store.spool.blocks(copy);
  return yield* branchesOver(copy.leaves, content.size);
}

/** Seals `size` plain bytes under a fresh file key, and returns the root. */
export async function* sealedBlocks(
  key: SealingKey,
  plain: AsyncIterable<Buffer>,
  size: number,
): AsyncGenerator<Block, Link> {
  const digests: Uint8Array[] = [];
  for await (const block of leafBlocks(seal(key, plain))) {
    digests.push(block.cid.multihash.digest);
    yield block;
  }
  return yield* branchesOver(Buffer.concat(digests), sealedSize(size));
}

function* branchesOver(leaves: Buffer, size: number): Generator<Block, Link> {
  const { root, branches } = buildFile(leaves, size);
  yield* branches;
  return root;
}

async function* bytesOf(blocks: AsyncIterable<Block>): AsyncGenerator<Buffer> {
  for await (const { bytes } of blocks) yield bytes;
}

/** As many of a form's blocks as can still be named. */
export async function blockCidsOf({ catalog, kubo }: Context, { content, kind, pin }: Form): Promise<string[]> {
  const known = kind === 'published' && publishedBlockCids(catalog, content);
  if (known) return known;
  const root = pin?.cid ?? (kind === 'published' ? content.cid : undefined);
  return root === undefined ? [] : listPresentBlocks(CID.parse(root), (branch) => kubo.getBlock(branch));
}

/** The blocks of a content's published form, if they can be named without the node. */
export function publishedBlockCids(catalog: Catalog, { id, size }: Content): string[] | undefined {
  const outline = catalog.foreign.outline(id);
  if (outline) return outline.map(({ cid }) => cid);
  const copy = catalog.contents.spoolCopy(id);
  return copy && [...buildFile(copy.leaves, size).branches, ...leavesIn(copy.leaves)].map(({ cid }) => cid.toString());
}

/** What is wrong with a block on the node, if anything. */
export async function faultOf({ kubo }: Context, cid: string): Promise<BadBlockError['fault'] | undefined> {
  try {
    await kubo.getBlock(CID.parse(cid));
    return undefined;
  } catch (error) {
    if (error instanceof BadBlockError) return error.fault;
    throw error;
  }
}
