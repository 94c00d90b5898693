import type { Job } from '../context.ts';
import { changeGroup, GROUP_SIZE, hasWholeRoot, membersOf, retireRoot } from '../groups.ts';

/** Joins the two smallest groups while they fit in half of one, which leaves room for new members too. */
export const mergeSmallGroups: Job = async (context) => {
  const { catalog } = context;
  const [smaller, larger] = catalog.groups.smallest(2);
  if (!smaller || !larger || smaller.members + larger.members > GROUP_SIZE / 2) return false;

  await context.node.confirm();
  if (!(await hasWholeRoot(context, smaller))) {
    await changeGroup(context, { group: smaller });
    return true;
  }
  await changeGroup(context, {
    group: larger,
    add: membersOf(context, smaller),
    alongside() {
      retireRoot(context, smaller);
      catalog.groups.moveLooseRoots(smaller.id, larger.id);
      catalog.groups.delete(smaller.id);
    },
  });
  return true;
};
