import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import { ClusterPinning } from '../ipfs/cluster-pinning.ts';
import type { Kubo } from '../ipfs/kubo.ts';
import { KuboPinning, type Pinning } from '../ipfs/pinning.ts';
import type { Store } from '../store/store.ts';
import { Bursts } from './bursts.ts';
import { adoptInherited, releaseInheritedPins } from './jobs/adopt.ts';
import { announcePublished } from './jobs/announce.ts';
import { collectGarbage } from './jobs/collect-garbage.ts';
import { eraseBlocks } from './jobs/erase.ts';
import { expireUploads, reviewBuckets, sweepSpool } from './jobs/housekeeping.ts';
import { applyLifecycle } from './jobs/lifecycle.ts';
import { mendDamaged } from './jobs/mend.ts';
import { mergeSmallGroups } from './jobs/merge.ts';
import { pinWaiting } from './jobs/pin.ts';
import { proveUnproven } from './jobs/prove.ts';
import { releaseRoots } from './jobs/release-roots.ts';
import { repinGroups } from './jobs/repin.ts';
import { replicateGroups, watchReplicas } from './jobs/replicas.ts';
import { respoolUnspooled } from './jobs/respool.ts';
import { scrub } from './jobs/scrub.ts';
import { unpinUnneeded } from './jobs/unpin.ts';
import { watchNewRoots } from './jobs/watch-roots.ts';
import { wipePurged } from './jobs/wipe-purged.ts';
import { Lane } from './lane.ts';
import { checkMirror, findLostBuckets } from './mirror/checks.ts';
import { updateMirror } from './mirror/mirror.ts';
import { NodeWatch } from './node-watch.ts';

export function pinningFor(kubo: Kubo, { clusterReplicas }: Settings): Pinning {
  return kubo.cluster ? new ClusterPinning(kubo.cluster, clusterReplicas, kubo) : new KuboPinning(kubo);
}

/** Makes the node match the catalog, in the background. Only the holder of the data folder's lock may run one. */
export class Reconciler {
  readonly node: NodeWatch;
  private readonly lanes: Lane[];

  constructor(store: Store, kubo: Kubo, settings: Settings, log: Logger) {
    const { catalog } = store;
    this.node = new NodeWatch(kubo, catalog, log);
    const pinning = pinningFor(kubo, settings);
    const isOwnNode = settings.rpcAddress === undefined;
    const context = { store, catalog, kubo, pinning, node: this.node, isOwnNode, settings, log };
    const bursts = new Bursts();

    this.lanes = [
      // All that changes pins or removes blocks is in this one lane.
      new Lane(context, bursts, {
        watchNewRoots,
        repinGroups,
        pin: pinWaiting(),
        unpinUnneeded,
        adoptInherited,
        releaseInheritedPins,
        mergeSmallGroups,
        replicateGroups,
        releaseRoots,
        mendDamaged,
        eraseBlocks,
        collectGarbage,
      }),
      new Lane(context, bursts, { findLostBuckets: findLostBuckets(), updateMirror: updateMirror(), checkMirror }),
      new Lane(context, bursts, { proveUnproven, respoolUnspooled, watchReplicas: watchReplicas() }),
      new Lane(context, bursts, { scrub }),
      new Lane(context, bursts, { announce: announcePublished() }),
      // These go on while the node hangs.
      new Lane(context, bursts, { reviewBuckets, applyLifecycle, expireUploads, sweepSpool, wipePurged }),
    ];
    catalog.onCommit((writes) => {
      bursts.noteCommit(writes);
      this.wake();
    });
  }

  wake(): void {
    for (const lane of this.lanes) lane.wake();
  }

  /** Resolves when the steps under way have ended. Disconnecting the node cuts them short, which is safe. */
  async stop(): Promise<void> {
    await Promise.all(this.lanes.map((lane) => lane.stop()));
  }
}
