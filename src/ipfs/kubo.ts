import type { CID } from 'multiformats/cid';
import { type Block, matches } from './block.ts';
import { encodeCar } from './car.ts';
import { BadBlockError, isRefusal } from './errors.ts';
import { Mfs } from './mfs.ts';
import { Rpc } from './rpc.ts';

export interface NodeVersion {
  version: string;
  commit: string;
}

/** A health check or a reader waits on these, so a node that hangs must be noticed soon. */
const PROBE_SILENCE_MS = 3000;
const READ_SILENCE_MS = 5000;

/** These look at every pin, and say nothing while they do. */
const WHOLE_REPO_SILENCE_MS = 3_600_000;

/** Keeps the URL within the 8 KiB that proxies commonly allow. */
const CIDS_PER_CALL = 100;

/** The calls that we make to one Kubo node. */
export class Kubo {
  readonly rpc = new Rpc();
  readonly mfs = new Mfs(this.rpc);

  async version(): Promise<NodeVersion> {
    const reply = await this.rpc.json<{ Version: string; Commit: string }>(
      'version',
      {},
      { silenceMs: PROBE_SILENCE_MS },
    );
    return { version: reply.Version, commit: reply.Commit };
  }

  async peerId(): Promise<string> {
    return (await this.rpc.json<{ ID: string }>('id', {}, { silenceMs: PROBE_SILENCE_MS })).ID;
  }

  /** From the node's own disk, and checked, since it serves a damaged block with a 200. */
  async getBlock(cid: CID): Promise<Buffer> {
    const arg = cid.toString();
    const bytes = await this.rpc
      .call('block/get', { arg, offline: true }, { silenceMs: READ_SILENCE_MS })
      .catch((error) => {
        if (isRefusal(error, /not found|could not find/)) throw new BadBlockError(arg, 'missing');
        // A node with HashOnRead notices by itself.
        throw isRefusal(error, /different hash/) ? new BadBlockError(arg, 'damaged') : error;
      });
    if (!matches(cid, bytes)) throw new BadBlockError(arg, 'damaged');
    return bytes;
  }

  /** Nothing is pinned, so a garbage collection may take them again at any time. */
  async putBlocks(blocks: AsyncIterable<Block> | Iterable<Block>): Promise<void> {
    await this.rpc.call('dag/import', { 'pin-roots': false }, { file: encodeCar([], blocks) });
  }

  /** Blocks that any pin needs are left, and so are not an error. Nor are blocks that are gone already. */
  async removeBlocks(cids: string[]): Promise<void> {
    for (let start = 0; start < cids.length; start += CIDS_PER_CALL) {
      const arg = cids.slice(start, start + CIDS_PER_CALL);
      await this.rpc.call('block/rm', { arg, force: true, quiet: true }, { silenceMs: WHOLE_REPO_SILENCE_MS });
    }
  }

  async collectGarbage(): Promise<void> {
    await this.rpc.call('repo/gc', { silent: true }, { silenceMs: WHOLE_REPO_SILENCE_MS, discard: true });
  }
}
