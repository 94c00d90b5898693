import type { Form } from '../../catalog/forms.ts';
import { type Job, setAside } from '../context.ts';
import { blockCidsOf } from '../form-blocks.ts';
import { changeGroup, GROUP_SIZE } from '../groups.ts';

const READER_RECHECK_MS = 1000;

/** Takes forms that nothing has needed for `UNPIN_AFTER` out of their groups, one group in a step. */
export const unpinUnneeded: Job = async (context) => {
  const { catalog, store, settings } = context;
  const due = catalog.upkeep.isLeased()
    ? catalog.forms.dueToErase(GROUP_SIZE)
    : catalog.forms.due('unneeded', settings.unpinAfter, GROUP_SIZE);
  if (due.length === 0) return false;

  // A reader may finish what was deleted under it, but cannot delay what has to be erased.
  const inUse = due.filter((form) => !form.erase && store.contents.isBeingRead(form.content));
  if (inUse.length > 0) {
    await catalog.write(() => {
      for (const form of inUse) catalog.forms.postpone(form, Date.now() + READER_RECHECK_MS, form.failures);
    });
    return true;
  }

  // What was never pinned goes first and without the node, so that deletes free the spool during an outage.
  const group = due.every((form) => form.pin) ? catalog.groups.find(due[0]?.pin?.groupId ?? '') : undefined;
  const leaving = due.filter((form) => form.pin?.groupId === group?.id);
  if (group) await context.node.confirm();
  try {
    const doomed = new Map<Form, string[]>();
    for (const form of leaving) doomed.set(form, form.erase ? await blockCidsOf(context, form) : []);
    const forget = (forms: Form[]): void => {
      for (const form of forms) {
        catalog.erasures.enqueue(doomed.get(form) ?? []);
        if (form.kind === 'published') catalog.foreign.releasePin(form.content.cid);
        catalog.forms.delete(form);
      }
    };
    if (group) {
      const urgent = leaving.some((form) => form.erase);
      await changeGroup(context, { group, remove: leaving, urgent, alongside: () => forget(leaving) });
    } else {
      await catalog.write(() => forget(leaving.filter((form) => catalog.forms.isUnchanged(form))));
    }
  } catch (error) {
    await setAside(context, leaving, 'unpin', error);
  }
  return true;
};
