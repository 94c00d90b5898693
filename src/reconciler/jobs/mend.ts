import type { Form } from '../../catalog/forms.ts';
import { type Context, type Job, setAside } from '../context.ts';
import { blockCidsOf, faultOf } from '../form-blocks.ts';
import { changeGroup, GROUP_SIZE } from '../groups.ts';
import { dropInheritedPins } from './adopt.ts';

/**
 * Kubo skips a block that it believes it has, so putting a damaged one again changes nothing. The form must leave its
 * group, lose its blocks, and then be pinned from the spool like a new one.
 */
export const mendDamaged: Job = async (context) => {
  const { catalog } = context;
  const damaged = catalog.forms.due('damaged', 0, GROUP_SIZE);
  if (damaged.length === 0) return false;
  await context.node.confirm();

  // All leave their groups before any block goes, since two of them may share the damaged one.
  const group = catalog.groups.find(damaged.find((form) => form.pin)?.pin?.groupId ?? '');
  if (!group && catalog.groups.dueLooseRoots(1).length > 0) return false;
  const forms = group ? catalog.forms.inGroup(group.id).filter(({ state }) => state === 'damaged') : damaged;
  try {
    await (group ? changeGroup(context, { group, remove: forms, urgent: true }) : replaceBlocks(context, forms));
  } catch (error) {
    await setAside(context, forms, 'mend', error);
  }
  return true;
};

async function replaceBlocks(context: Context, forms: Form[]): Promise<void> {
  const { catalog, kubo } = context;
  const blocks = new Map<Form, string[]>();
  for (const form of forms) blocks.set(form, await blockCidsOf(context, form));
  // aricanduva's pin would keep the damaged block in place.
  const roots = forms.filter(({ kind }) => kind === 'published').map(({ content }) => content.cid);
  await dropInheritedPins(context, roots);
  const stuck = new Set<string>();
  for (const cid of await kubo.removeBlocks([...blocks.values()].flat())) {
    if ((await faultOf(context, cid)) === 'damaged') stuck.add(cid);
  }

  // These stay out of any group. Otherwise two that share a damaged block could take turns at keeping it, for ever.
  const waiting = forms.filter((form) => blocks.get(form)?.some((cid) => stuck.has(cid)));
  await catalog.write(() => {
    for (const form of forms) if (!waiting.includes(form)) catalog.forms.requeue(form);
  });
  if (waiting.length > 0) {
    await setAside(context, waiting, 'mend', `another pin keeps the damaged block ${[...stuck][0]} on the node`);
  }
}
