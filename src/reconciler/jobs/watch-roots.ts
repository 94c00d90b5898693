import type { Group } from '../../catalog/groups.ts';
import { messageOf } from '../../util/errors.ts';
import type { Context, Job } from '../context.ts';
import { changeGroup, hasWholeRoot } from '../groups.ts';
import { fallbackSpan } from '../retention.ts';

const GROUPS_PER_STEP = 64;
const SHORTEST_INTERVAL_MS = 500;

/**
 * Looks at each new root until it has had time to reach the node's disk. One that a power cut has emptied is still
 * pinned, but keeps nothing from the next garbage collection.
 */
export const watchNewRoots: Job = async (context) => {
  const { catalog, settings } = context;
  const now = Date.now();
  const groups = catalog.groups.dueForLook(now, GROUPS_PER_STEP);
  if (groups.length === 0) return false;
  await context.node.confirm();

  // Put off first, so that a group that cannot be pinned again does not hold up the rest.
  await catalog.write(() => {
    for (const { id } of groups)
      catalog.groups.lookAt(id, now + Math.max(fallbackSpan(settings), SHORTEST_INTERVAL_MS));
  });
  const onDisk: string[] = [];
  try {
    for (const group of groups) {
      if ((await lookAt(context, group)) && group.pinnedAt + settings.spoolRetention <= now) onDisk.push(group.id);
    }
  } finally {
    await catalog.write(() => {
      for (const id of onDisk) catalog.groups.stopLooking(id);
    });
  }
  return true;
};

/** Resolves to whether the root was whole. Only an outage is thrown: the other groups cannot wait for a back-off. */
async function lookAt(context: Context, group: Group): Promise<boolean> {
  try {
    if (await hasWholeRoot(context, group)) return true;
    await changeGroup(context, { group });
  } catch (error) {
    await context.node.confirm();
    context.log.warn({ group: group.id }, `Could not look at a new root, and will try again: ${messageOf(error)}`);
  }
  return false;
}
