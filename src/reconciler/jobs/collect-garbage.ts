import type { Job } from '../context.ts';

const OWN_NODE_INTERVAL_MS = 3_600_000;

/** Runs among the jobs that pin, so it never takes blocks between their arrival and their pin. */
export const collectGarbage: Job = async ({ catalog, kubo, node, isOwnNode, settings, log }) => {
  const interval = settings.gcInterval ?? (isOwnNode ? OWN_NODE_INTERVAL_MS : Number.POSITIVE_INFINITY);
  const { requested, hasGarbage, finishedAt } = catalog.identity.garbage();
  if (!requested && !(hasGarbage && Date.now() >= finishedAt + interval)) return false;
  // A repair puts blocks on the node some time before they are pinned.
  if (catalog.upkeep.isLeased()) return false;

  await node.confirm();
  // The mirror keeps blocks alive too, so what it lets go of meanwhile is noted for the next round.
  await catalog.write(() => catalog.identity.startCollection());
  try {
    await kubo.collectGarbage();
  } catch (error) {
    await catalog.write(() => catalog.identity.noteGarbage());
    throw error;
  }
  await catalog.write(() => catalog.identity.finishCollection());
  log.info("Collected the node's garbage");
  return true;
};
