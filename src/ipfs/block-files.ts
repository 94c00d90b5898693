import { join } from 'node:path';
import { base32upper } from 'multiformats/bases/base32';
import type { CID } from 'multiformats/cid';
import { readWhole } from '../util/read-file.ts';
import { endOfTurn } from '../util/turn.ts';
import { MAX_BLOCK_SIZE, matches } from './block.ts';

/**
 * The blocks of our own node, where its flatfs keeps them, one to a file. To ask the node for one costs several times
 * as much CPU time as to read it. Nothing here is trusted: a repo that is laid out otherwise merely gives no blocks.
 */
export class BlockFiles {
  private readonly folder: string;

  constructor(repo: string) {
    this.folder = join(repo, 'blocks');
  }

  /** The checked block, or nothing if anything at all is wrong. */
  async tryBlock(cid: CID): Promise<Buffer | undefined> {
    const bytes = await readWhole(this.pathOf(cid), MAX_BLOCK_SIZE).catch(() => undefined);
    // Blocks that arrived together are then checked and sent together.
    await endOfTurn();
    return bytes && matches(cid, bytes) ? bytes : undefined;
  }

  /** By the sharding that `ipfs init` chooses, `next-to-last/2`. */
  private pathOf({ multihash }: CID): string {
    const name = base32upper.baseEncode(multihash.bytes);
    return `${this.folder}/${name.slice(-3, -1)}/${name}.data`;
  }
}
