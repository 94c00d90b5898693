import { countCopies } from '../../ipfs/cluster-pinning.ts';
import type { Job } from '../context.ts';
import { changeGroup } from '../groups.ts';

/** A million objects are about 4,000 groups, so a round over them takes five minutes. */
const GROUPS_PER_STEP = 64;
const STEP_INTERVAL_MS = 5000;

/** Long enough for a peer to reboot without all that it holds being copied elsewhere. */
const SHORTFALL_GRACE_MS = 10 * 60_000;

/** Goes round the groups and notes which have too few copies on the cluster. */
export function watchReplicas(): Job {
  let after = '';
  let nextStepAt = 0;
  return async ({ catalog, kubo: { cluster }, log }) => {
    if (!cluster || Date.now() < nextStepAt) return false;
    nextStepAt = Date.now() + STEP_INTERVAL_MS;
    const groups = catalog.groups.page(after, GROUPS_PER_STEP);
    after = groups[GROUPS_PER_STEP - 1]?.id ?? '';
    if (groups.length === 0) return false;

    const peers = await cluster.status(groups.map(({ root }) => root));
    const changed = groups.filter(
      ({ root, replicas, shortSince }) => countCopies(peers.get(root)) < replicas !== (shortSince !== null),
    );
    if (changed.length === 0) return false;
    await catalog.write(() => {
      for (const group of changed) catalog.groups.setShortSince(group, group.shortSince === null ? Date.now() : null);
    });
    const short = changed.filter(({ shortSince }) => shortSince === null).length;
    if (short > 0) log.warn({ groups: short }, 'Some content has too few copies on the cluster. Is a peer down?');
    return true;
  };
}

/**
 * Pins a group anew if it is from before the cluster or another `CLUSTER_REPLICAS`, or has lacked copies for a while.
 * Its old root stays pinned until the new one has all its copies.
 */
export const replicateGroups: Job = async (context) => {
  const { catalog, kubo, settings } = context;
  const group =
    kubo.cluster && catalog.groups.nextToReplicate(settings.clusterReplicas, Date.now() - SHORTFALL_GRACE_MS);
  if (!group) return false;
  await context.node.confirm();
  await changeGroup(context, { group, afresh: true });
  return true;
};
