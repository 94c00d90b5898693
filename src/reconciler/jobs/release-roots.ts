import type { LooseRoot } from '../../catalog/groups.ts';
import type { Context, Job } from '../context.ts';
import { changeGroup, hasWholeRoot } from '../groups.ts';

const ROOTS_PER_STEP = 64;

/** A pin call that we gave up on may still take effect, so its root is unpinned again and again for this long. */
const LATE_PIN_MS = 120_000;
const LATE_PIN_RECHECK_MS = 2000;

const REWRITE_RETRY_MS = 5000;

/** Unpins roots that were replaced, or whose pinning never got recorded. */
export const releaseRoots: Job = async (context) => {
  const roots = context.catalog.groups.dueLooseRoots(ROOTS_PER_STEP);
  if (roots.length === 0) return false;
  await context.node.confirm();

  for (const root of roots) {
    try {
      if (root.confirmed && (await rewriteSuccessorIfDamaged(context, root))) return true;
      await release(context, root);
    } catch (error) {
      // A step that got somewhere is no reason to back off. If the fault lasts, the next step begins with it.
      if (root === roots[0]) throw error;
      break;
    }
  }
  return true;
};

async function release({ catalog, pinning }: Context, root: LooseRoot): Promise<void> {
  const wasPinned = await pinning.unpin(root.cid);
  const mayYetBePinned = !wasPinned && !root.confirmed && Date.now() < root.madeAt + LATE_PIN_MS;
  await catalog.write(() => {
    if (mayYetBePinned) catalog.groups.postpone(root.cid, Date.now() + LATE_PIN_RECHECK_MS);
    else catalog.groups.forget(root.cid);
    catalog.identity.noteGarbage();
  });
}

/** An old root may be all that holds a group's members, if the present one did not reach the node's disk. */
async function rewriteSuccessorIfDamaged(context: Context, { cid, groupId }: LooseRoot): Promise<boolean> {
  const { catalog } = context;
  const group = catalog.groups.find(groupId);
  if (!group || (await hasWholeRoot(context, group))) return false;
  // Put off first, so that a group that cannot be pinned again does not hold up the rest.
  await catalog.write(() => catalog.groups.postpone(cid, Date.now() + REWRITE_RETRY_MS));
  await changeGroup(context, { group });
  return true;
}
