import type { CID } from 'multiformats/cid';
import { type Block, matches } from './block.ts';
import type { BlockFiles } from './block-files.ts';
import { encodeCar } from './car.ts';
import type { Cluster } from './cluster.ts';
import { BadBlockError, isRefusal, NodeUnavailableError } from './errors.ts';
import { MAX_UNFLUSHED_ON_OWN_NODE, Mfs } from './mfs.ts';
import type { OwnGateway } from './own-gateway.ts';
import { Rpc, type RpcEndpoint, type RpcParameters } from './rpc.ts';

export interface NodeVersion {
  version: string;
  commit: string;
}

/** Quicker ways to the blocks of our own node than its RPC API. */
export interface OwnNode {
  gateway: OwnGateway;
  files: BlockFiles | undefined;
}

/** A health check or a reader waits on these, so a node that hangs must be noticed soon. */
const PROBE_SILENCE_MS = 3000;
const READ_SILENCE_MS = 5000;
const PEER_FETCH_TIMEOUT = '4s';

/** These look at every pin, and say nothing while they do. */
export const WHOLE_REPO_SILENCE_MS = 3_600_000;

/** Keeps the URL within the 8 KiB that proxies commonly allow. */
export const CIDS_PER_CALL = 100;

/** In a cluster, a node that failed a read is asked last for this long. */
const AVOID_FAILED_MS = 10_000;

/** The calls that we make to our Kubo node, or with a cluster to whichever of several is there. */
export class Kubo {
  /** The node in use. */
  rpc = new Rpc();
  /** MFS is not replicated, so it is always the first node's. */
  readonly mfs: Mfs;
  private readonly first = this.rpc;
  readonly nodes = [this.first];
  private own: OwnNode | undefined;
  private readonly failedAt = new Map<Rpc, number>();

  constructor(readonly cluster?: Cluster) {
    this.mfs = new Mfs(this.first, { offline: !cluster });
  }

  async connect(endpoints: RpcEndpoint[], own?: OwnNode): Promise<void> {
    this.own = own;
    if (own) this.mfs.maxUnflushed = MAX_UNFLUSHED_ON_OWN_NODE;
    for (const [index, endpoint] of endpoints.entries()) {
      this.nodes[index] ??= new Rpc();
      await this.nodes[index].connect(endpoint);
    }
  }

  /** Cuts the calls under way. */
  disconnect(): void {
    for (const node of this.nodes) node.disconnect();
    this.own?.gateway.close();
    this.cluster?.close();
  }

  async version(): Promise<NodeVersion> {
    const reply = await this.rpc.json<{ Version: string; Commit: string }>(
      'version',
      {},
      { silenceMs: PROBE_SILENCE_MS },
    );
    return { version: reply.Version, commit: reply.Commit };
  }

  /** Of the node in use. If that does not answer, another that does takes its place. */
  async peerId(): Promise<string> {
    let failure: unknown;
    for (const node of new Set([this.rpc, ...this.nodes])) {
      try {
        const { ID } = await node.json<{ ID: string }>('id', {}, { silenceMs: PROBE_SILENCE_MS });
        this.rpc = node;
        return ID;
      } catch (error) {
        failure ??= error;
      }
    }
    throw failure;
  }

  /** Checked, since a node serves a damaged block with a 200. Only a cluster's nodes may fetch it from their peers. */
  async getBlock(cid: CID, askPeers = true): Promise<Buffer> {
    if (this.cluster) return this.getBlockFromAny(cid, askPeers);
    return (await this.own?.gateway.tryBlock(cid)) ?? readBlock(this.rpc, cid, { offline: true });
  }

  /** For those who want only the bytes. They are checked, but do not show that the node itself would serve them. */
  async getBlockQuickly(cid: CID): Promise<Buffer> {
    return (await this.own?.files?.tryBlock(cid)) ?? this.getBlock(cid);
  }

  async hasPeers(): Promise<boolean> {
    try {
      return Boolean((await this.rpc.json<{ Peers: unknown[] | null }>('swarm/peers')).Peers?.length);
    } catch (error) {
      if (isRefusal(error, /online mode/)) return false;
      throw error;
    }
  }

  /** Lets a networked node ask its peers for a block that it lacks. */
  findBlock(cid: CID, timeoutMs: number): Promise<Buffer> {
    return readBlock(this.rpc, cid, { timeout: `${timeoutMs}ms` }, timeoutMs + READ_SILENCE_MS);
  }

  /** Nothing is pinned, so a garbage collection may take them again at any time. */
  async putBlocks(blocks: AsyncIterable<Block> | Iterable<Block>, node: Rpc = this.rpc): Promise<void> {
    await node.call('dag/import', { 'pin-roots': false }, { file: encodeCar([], blocks) });
  }

  /** Resolves to the blocks that were left, as any are that a pin needs. Those that are gone already are no error. */
  async removeBlocks(cids: string[]): Promise<string[]> {
    const left: string[] = [];
    for (let start = 0; start < cids.length; start += CIDS_PER_CALL) {
      const arg = cids.slice(start, start + CIDS_PER_CALL);
      left.push(...(await this.onAll((node) => removeFrom(node, arg))).flat());
    }
    return left;
  }

  /** On the first node, which is the one from before any cluster. A pin with a name is somebody's own, and stays. */
  async removeNamelessPin(arg: string): Promise<void> {
    try {
      const { Keys } = await this.first.json<{ Keys: Record<string, { Name?: string }> }>('pin/ls', {
        arg,
        type: 'recursive',
        names: true,
        offline: true,
      });
      if (Object.values(Keys).every(({ Name }) => !Name)) await this.first.json('pin/rm', { arg });
    } catch (error) {
      if (!isRefusal(error, /not pinned|invalid (path|cid)/)) throw error;
    }
  }

  async collectGarbage(): Promise<void> {
    await this.onAll((node) =>
      node.call('repo/gc', { silent: true }, { silenceMs: WHOLE_REPO_SILENCE_MS, discard: true }),
    );
  }

  /** Fails if any node does, but only after the others have done their part. */
  private async onAll<Result>(call: (node: Rpc) => Promise<Result>): Promise<Result[]> {
    const calls = this.nodes.map(call);
    await Promise.allSettled(calls);
    return Promise.all(calls);
  }

  /** A node that is away may have the last good copy, so an outage outranks what the others say of the block. */
  private async getBlockFromAny(cid: CID, askPeers: boolean): Promise<Buffer> {
    const trusted = this.nodes.filter((node) => Date.now() - (this.failedAt.get(node) ?? 0) > AVOID_FAILED_MS);
    let outage: unknown;
    let damage: BadBlockError | undefined;
    let lacking: Rpc | undefined;
    for (const node of new Set([...trusted, ...this.nodes])) {
      try {
        return await readBlock(node, cid, { offline: true });
      } catch (error) {
        if (!(error instanceof BadBlockError)) {
          outage = error;
          this.failedAt.set(node, Date.now());
        } else if (error.fault === 'damaged') damage = error;
        else lacking ??= node;
      }
    }
    if (!lacking || !askPeers) throw outage ?? damage ?? new BadBlockError(cid.toString(), 'missing');
    // It may be with a peer that RPC_ADDRESS does not list.
    return readBlock(lacking, cid, { timeout: PEER_FETCH_TIMEOUT }).catch((error) => {
      throw outage ?? damage ?? error;
    });
  }
}

async function removeFrom(node: Rpc, cids: string[]): Promise<string[]> {
  const options = { silenceMs: WHOLE_REPO_SILENCE_MS };
  const lines = await node.jsonLines<{ Error?: string }>('block/rm', { arg: cids, force: true }, options);
  // There is a line for each, unless it failed midway and a proxy dropped the trailer.
  if (lines.length < cids.length) throw new NodeUnavailableError('block/rm got only a part of its answer');
  return cids.filter((_, index) => lines[index]?.Error);
}

async function readBlock(node: Rpc, cid: CID, parameters: RpcParameters, silenceMs = READ_SILENCE_MS): Promise<Buffer> {
  const arg = cid.toString();
  const bytes = await node.call('block/get', { arg, ...parameters }, { silenceMs }).catch((error) => {
    if (isRefusal(error, /not found|could not find|deadline exceeded/)) throw new BadBlockError(arg, 'missing');
    // A node with HashOnRead notices by itself.
    throw isRefusal(error, /different hash/) ? new BadBlockError(arg, 'damaged') : error;
  });
  if (!matches(cid, bytes)) throw new BadBlockError(arg, 'damaged');
  return bytes;
}
