import { stat } from 'node:fs/promises';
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
  private constructor(private readonly folder: string) {}

  /**
   * Nothing unless they are on the spool's disk. Node has four threads for all files, and reads from another disk that
   * stalls would take them from the uploads.
   */
  static async open(repo: string, spoolFolder: string): Promise<BlockFiles | undefined> {
    const folder = join(repo, 'blocks');
    const [blocks, spool] = await Promise.all([folder, spoolFolder].map((path) => stat(path).catch(() => undefined)));
    return blocks && blocks.dev === spool?.dev ? new BlockFiles(folder) : undefined;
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
