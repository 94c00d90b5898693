import { NodeRefusalError } from '../../ipfs/errors.ts';
import type { Job } from '../context.ts';
import { recordDamage } from '../damage.ts';
import { changeGroup, membersOf } from '../groups.ts';

/** Pins a group again: because its pin is gone, to leave damaged members out, or to take mended ones back in. */
export const repinGroups: Job = async (context) => {
  const { catalog, pinning } = context;
  const request = catalog.upkeep.nextRepin();
  const group = request && catalog.groups.find(request.groupId);
  if (!group) return false;
  await context.node.confirm();

  const afresh = Boolean(request.afresh) || !(await pinning.isPinned(group.root));
  const forms = catalog.forms.inGroup(group.id);
  const mended = forms.filter(({ damage }) => damage === 'undone');
  try {
    await changeGroup(context, {
      group,
      add: membersOf(context, group).filter(({ form }) => form.damage === 'undone'),
      afresh,
      // A damaged block cannot be replaced while an old root holds it.
      urgent: Boolean(request.afresh),
      alongside() {
        if (request.afresh) catalog.upkeep.finishRepin(group.id);
        for (const form of mended) {
          catalog.forms.setDamage(form, null);
          catalog.mirror.enqueueContent(form.content.id);
        }
      },
    });
  } catch (error) {
    if (!(error instanceof NodeRefusalError)) throw error;
    if (await recordDamage(context, forms)) return true;
    if (afresh) throw error;
    await catalog.write(() => catalog.upkeep.requestRepin(group.id));
  }
  return true;
};
