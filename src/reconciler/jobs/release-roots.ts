import { CID } from 'multiformats/cid';
import type { LooseRoot } from '../../catalog/groups.ts';
import { BadBlockError } from '../../ipfs/errors.ts';
import type { Context, Job } from '../context.ts';
import { changeGroup } from '../groups.ts';

const ROOTS_PER_STEP = 64;

/** A pin call that we gave up on may still take effect, so its root is unpinned again and again for this long. */
const LATE_PIN_MS = 120_000;
const LATE_PIN_RECHECK_MS = 2000;

/** Unpins roots that were replaced, or whose pinning never got recorded. */
export const releaseRoots: Job = async (context) => {
  const { catalog, pinning } = context;
  const roots = catalog.groups.dueLooseRoots(ROOTS_PER_STEP);
  if (roots.length === 0) return false;
  await context.node.confirm();

  for (const root of roots) {
    if (await rewriteSuccessorIfDamaged(context, root)) return true;
    const wasPinned = await pinning.unpin(root.cid);
    const mayYetBePinned = !wasPinned && !root.confirmed && Date.now() < root.madeAt + LATE_PIN_MS;
    await catalog.write(() => {
      if (mayYetBePinned) catalog.groups.postpone(root.cid, Date.now() + LATE_PIN_RECHECK_MS);
      else catalog.groups.forget(root.cid);
      catalog.identity.noteGarbage();
    });
  }
  return true;
};

/** An old root may be all that holds a group's members, if the present one did not reach the node's disk. */
async function rewriteSuccessorIfDamaged(context: Context, { groupId }: LooseRoot): Promise<boolean> {
  const group = context.catalog.groups.find(groupId);
  if (!group) return false;
  try {
    await context.kubo.getBlock(CID.parse(group.root));
    return false;
  } catch (error) {
    if (!(error instanceof BadBlockError)) throw error;
    context.log.warn({ group: group.id }, `Pinning a group again, because ${error.message}`);
    await changeGroup(context, { group, afresh: true });
    return true;
  }
}
