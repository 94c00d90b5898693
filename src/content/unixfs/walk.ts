import { decode } from '@ipld/dag-pb';
import type { CID } from 'multiformats/cid';
import { type Block, DAG_PB } from '../../ipfs/block.ts';
import type { BlockSource } from './read.ts';

/** Every block of a tree of any layout, once, and each before its children. */
export async function* walkBlocks(cid: CID, source: BlockSource, seen = new Set<string>()): AsyncGenerator<Block> {
  if (seen.has(cid.toString())) return;
  seen.add(cid.toString());
  const bytes = await source(cid);
  yield { cid, bytes };
  if (cid.code === DAG_PB) for (const { Hash } of decode(bytes).Links) yield* walkBlocks(Hash, source, seen);
}
