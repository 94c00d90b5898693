import type { Catalog } from '../catalog/catalog.ts';
import type { Logger } from '../config/logger.ts';
import { NodeUnavailableError } from '../ipfs/errors.ts';
import type { Kubo, NodeVersion } from '../ipfs/kubo.ts';
import { messageOf, OperatorError } from '../util/errors.ts';

/** Older nodes ignore options that they do not know, without an error, and can hang under many MFS writes. */
const OLDEST_VERSION = '0.38';

/** Before this, a garbage collection during MFS writes could freeze MFS for good. */
export const ADVISED_VERSION = '0.43';

/** The watch has found the node away, and has said so. */
export class OutageError extends NodeUnavailableError {}

/** Knows whether the node is there and is ours, and tells the operator when that changes. */
export class NodeWatch {
  /** Known while the node is in order. */
  private version: NodeVersion | undefined;
  private complaint: string | undefined;

  constructor(
    private readonly kubo: Kubo,
    private readonly catalog: Catalog,
    private readonly log: Logger,
  ) {}

  /**
   * Throws OutageError unless work may go ahead. Jobs ask before every step, because another node can take
   * the place of ours between two calls without either of them failing.
   */
  async confirm(): Promise<NodeVersion> {
    const hasStarted = this.kubo.rpc.isConnected();
    try {
      const peerId = await this.kubo.peerId();
      const version = this.version ?? (await this.checkVersion());
      if (!this.version || !this.catalog.identity.peerIds().includes(peerId)) await this.checkIdentity(peerId);
      if (!this.version) this.announce(version);
      this.version = version;
      this.complaint = undefined;
      return version;
    } catch (error) {
      const complaint = messageOf(error);
      if (complaint !== this.complaint && hasStarted && this.kubo.rpc.isConnected()) {
        this.log.warn(`Waiting for the IPFS node, and keeping uploads in the spool meanwhile: ${complaint}`);
      }
      this.version = undefined;
      this.complaint = complaint;
      throw new OutageError(complaint);
    }
  }

  private async checkVersion(): Promise<NodeVersion> {
    const found = await this.kubo.version();
    if (isOlder(found.version, OLDEST_VERSION)) {
      throw new Error(`it is Kubo ${found.version}, and ${OLDEST_VERSION} is the oldest that works. Upgrade it`);
    }
    return found;
  }

  private async checkIdentity(peerId: string): Promise<void> {
    const { identity, groups } = this.catalog;
    const known = identity.peerIds();
    // Whichever of a cluster's nodes we know vouches for the others.
    const present = (await this.kubo.cluster?.nodeIds()) ?? [peerId];
    if (!present.includes(peerId)) {
      throw new Error(`it is ${peerId}, which is behind no peer of the cluster. Check RPC_ADDRESS and CLUSTER_API`);
    }
    requireClusterIfUsed(this.kubo, this.catalog);
    if (present.every((id) => known.includes(id))) return;
    if (groups.hasAny() && !present.some((id) => known.includes(id))) {
      throw new Error(
        `it is ${peerId}, but this store's content is pinned on ${describeNodes(known)}. Nothing is pinned or removed on ` +
          'a stranger. Point RPC_ADDRESS at the right node, or move the store to this one with "pinbridge fsck --repair"',
      );
    }
    await this.catalog.write(() =>
      identity.replacePeerIds(groups.hasAny() ? [...new Set([...known, ...present])] : present),
    );
  }

  private announce({ version }: NodeVersion): void {
    this.log.info(`Connected to Kubo ${version}`);
    if (isOlder(version, ADVISED_VERSION)) {
      this.log.warn(`Upgrade to Kubo ${ADVISED_VERSION} or later: in ${version}, garbage collection can freeze MFS`);
    }
  }
}

/** One node of a cluster has only a part of the content, and the rest would look lost. */
export function requireClusterIfUsed({ cluster }: Kubo, { groups }: Catalog): void {
  if (!cluster && groups.isOnCluster()) {
    throw new OperatorError("This store's content is pinned through IPFS Cluster. Set CLUSTER_API.");
  }
}

export function describeNodes(peerIds: string[]): string {
  return peerIds.join(', ') || 'no known node, since a move was left unfinished';
}

export function isOlder(version: string, than: string): boolean {
  const rank = (text: string): number => {
    const [major = 0, minor = 0] = text.split('.').map(Number);
    return major * 1000 + minor;
  };
  return rank(version) < rank(than);
}
