import type { Job } from '../context.ts';

const BLOCKS_PER_STEP = 1024;

/** Removes blocks that must not wait for a garbage collection. The node keeps any that a pin still needs. */
export const eraseBlocks: Job = async ({ catalog, kubo, node }) => {
  const erasures = catalog.erasures.due(BLOCKS_PER_STEP);
  // An old root of ours, or aricanduva's pin, would count as such a pin.
  if (erasures.length === 0 || catalog.groups.dueLooseRoots(1).length > 0) return false;
  if (catalog.foreign.releasedPins(1).length > 0) return false;
  await node.confirm();
  await kubo.removeBlocks(erasures.map(({ cid }) => cid));
  await catalog.write(() => catalog.erasures.remove(erasures));
  return true;
};
