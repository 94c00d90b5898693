import { CID } from 'multiformats/cid';
import type { Form } from '../catalog/forms.ts';
import { seal, sealedSize } from '../content/sealing/seal.ts';
import type { SpoolCopy } from '../content/spool/extent.ts';
import { buildFile, leafBlocks } from '../content/unixfs/file.ts';
import { leavesIn } from '../content/unixfs/leaves.ts';
import { fillOutline, rootOf } from '../content/unixfs/outline.ts';
import { listBlocks } from '../content/unixfs/read.ts';
import type { Block, Link } from '../ipfs/block.ts';
import { BadBlockError } from '../ipfs/errors.ts';
import type { Context } from './context.ts';

/** Yields a form's blocks from the spool, sealing them if need be, and returns its root. */
export async function* blocksOf(
  { store }: Context,
  { kind, content }: Form,
  copy: SpoolCopy,
): AsyncGenerator<Block, Link> {
  const outline = kind === 'published' && store.catalog.foreign.outline(content.id);
  if (outline) {
    yield* fillOutline(outline, bytesOf(store.spool.blocks(copy)));
    return rootOf(outline);
  }

  let { leaves } = copy;
  let { size } = content;
  if (kind === 'published') {
    yield* store.spool.blocks(copy);
  } else {
    const digests: Uint8Array[] = [];
    for await (const block of leafBlocks(seal(store.sealingKey, bytesOf(store.spool.blocks(copy))))) {
      digests.push(block.cid.multihash.digest);
      yield block;
    }
    leaves = Buffer.concat(digests);
    size = sealedSize(size);
  }
  const { root, branches } = buildFile(leaves, size);
  yield* branches;
  return root;
}

async function* bytesOf(blocks: AsyncIterable<Block>): AsyncGenerator<Buffer> {
  for await (const { bytes } of blocks) yield bytes;
}

/** As many of a form's blocks as can still be named. */
export async function blockCidsOf({ catalog, kubo }: Context, { content, kind, pin }: Form): Promise<string[]> {
  const outline = kind === 'published' && catalog.foreign.outline(content.id);
  if (outline) return outline.map(({ cid }) => cid);
  const copy = kind === 'published' && catalog.contents.spoolCopy(content.id);
  if (copy) {
    const { branches } = buildFile(copy.leaves, content.size);
    return [...branches, ...leavesIn(copy.leaves)].map(({ cid }) => cid.toString());
  }
  const root = pin?.cid ?? (kind === 'published' ? content.cid : undefined);
  if (root === undefined) return [];
  const cids: string[] = [];
  try {
    for await (const cid of listBlocks(CID.parse(root), (branch) => kubo.getBlock(branch))) cids.push(cid.toString());
  } catch (error) {
    if (!(error instanceof BadBlockError)) throw error;
  }
  return cids;
}
