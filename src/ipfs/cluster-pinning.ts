import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster, PeerPin } from './cluster.ts';
import { NodeRefusalError } from './errors.ts';
import type { Kubo } from './kubo.ts';
import { KuboPinning, type Pinning, type PinRequest } from './pinning.ts';

const POLL_MS = 100;
const BASE_TIMEOUT_MS = 30_000;
const SLOWEST_LINK_BYTES_PER_MS = 500;

/** A peer that takes longer to let go keeps the blocks until its next garbage collection. */
const UNPIN_PATIENCE_MS = 10_000;

export function countCopies(peers: PeerPin[] = []): number {
  return peers.filter(({ status }) => status === 'pinned').length;
}

/** Pins through IPFS Cluster, which chooses the peers and has them fetch the blocks from the node that we put them on. */
export class ClusterPinning implements Pinning {
  /** For roots from before the cluster was turned on. */
  private readonly direct: Pinning;

  constructor(
    private readonly cluster: Cluster,
    private readonly replicas: number,
    private readonly kubo: Kubo,
  ) {
    this.direct = new KuboPinning(kubo);
  }

  /** Resolves once enough peers report the pin. */
  async pin({ root, name, basis, bytes, totalBytes }: PinRequest): Promise<void> {
    // An update stays with the old root's peers. That moves the least data, but only while they are all in order.
    const basisPeers =
      basis === undefined ? [] : (await this.peersOf(basis)).filter(({ status }) => status !== 'remote');
    const isUpdate =
      basis !== undefined && basisPeers.length === this.replicas && countCopies(basisPeers) === this.replicas;
    await this.cluster.add(root, isUpdate ? { name, 'pin-update': basis } : { name, replication: `${this.replicas}` });

    const deadline = Date.now() + BASE_TIMEOUT_MS + (isUpdate ? bytes : totalBytes) / SLOWEST_LINK_BYTES_PER_MS;
    for (;;) {
      const peers = await this.peersOf(root);
      if (countCopies(peers) >= this.replicas) return;
      const failed = peers.find(({ status }) => status === 'pin_error' || status === 'cluster_error');
      if (failed) throw new NodeRefusalError('to pin', `the peer ${failed.peer} says ${failed.error}`);
      if (Date.now() > deadline) {
        throw new NodeRefusalError('to pin', `${countCopies(peers)} of ${this.replicas} peers did so in time`);
      }
      await sleep(POLL_MS);
    }
  }

  /** Waits for the peers too, since blocks can be erased only once they have let go. */
  async unpin(root: string): Promise<boolean> {
    if (!(await this.cluster.remove(root))) return this.direct.unpin(root);
    const deadline = Date.now() + UNPIN_PATIENCE_MS;
    while ((await this.isOnAnyNode(root)) && Date.now() < deadline) await sleep(POLL_MS);
    return true;
  }

  /** Whether the cluster means to keep it. It makes up for missing copies by itself. */
  async isPinned(root: string): Promise<boolean> {
    const isAllocated = ({ status }: PeerPin): boolean => status !== 'unpinned' && status !== 'cluster_error';
    return (await this.peersOf(root)).some(isAllocated) || this.direct.isPinned(root);
  }

  async list(prefix: string): Promise<Map<string, string>> {
    const pins = await this.direct.list(prefix);
    for (const { cid, name } of await this.cluster.list()) if (name.startsWith(prefix)) pins.set(cid, name);
    return pins;
  }

  /** The nodes are asked, because Cluster says `unpinned` as soon as the pin is off its list. */
  private async isOnAnyNode(root: string): Promise<boolean> {
    const answers = this.kubo.nodes.map((rpc) => new KuboPinning({ rpc }).isPinned(root).catch(() => false));
    return (await Promise.all(answers)).includes(true);
  }

  private async peersOf(root: string): Promise<PeerPin[]> {
    return (await this.cluster.status([root])).get(root) ?? [];
  }
}
