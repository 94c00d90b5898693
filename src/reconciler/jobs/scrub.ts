import { type Form, isPinned } from '../../catalog/forms.ts';
import type { Job } from '../context.ts';
import { findPinFault, recordDamage } from '../damage.ts';

const DAY_MS = 86_400_000;
const ROUND_MS = 30 * DAY_MS;

const CONTENTS_PER_STEP = 32;
const BYTES_PER_STEP = 64 * 2 ** 20;

/** Reads everything from the node about once a month, in small steps that are spread evenly over it. */
export const scrub: Job = async (context) => {
  const { catalog, log } = context;
  const startedAt = Date.now();
  const { after, dueAt } = catalog.upkeep.scrubPlace();
  if (startedAt < dueAt) return false;
  await context.node.confirm();

  const forms = withinBudget(catalog.forms.after(after, CONTENTS_PER_STEP));
  const held = forms.filter(isPinned).filter(({ state }) => state === 'held');
  await recordDamage(context, held);

  for (const groupId of new Set(held.map(({ pin }) => pin.groupId))) {
    const group = catalog.groups.find(groupId);
    const fault = group && (await findPinFault(context, group));
    if (!fault) continue;
    log.warn({ group: groupId }, `Pinning a group again, because ${fault}`);
    await catalog.write(() => catalog.upkeep.requestRepin(groupId));
  }

  // A pause that was worked out for a small store must not outlast its growth.
  const share = forms.length / Math.max(catalog.upkeep.totals().forms, 1);
  const pause = forms.length === 0 && after === 0 ? DAY_MS : Math.min(Math.round(share * ROUND_MS), DAY_MS);
  await catalog.write(() =>
    catalog.upkeep.saveScrubPlace({ after: forms.at(-1)?.content.id ?? 0, dueAt: startedAt + pause }),
  );
  return true;
};

/** Never parts a content's two forms, since the place is kept by content. */
function withinBudget(forms: Form[]): Form[] {
  let bytes = 0;
  const last = forms.find(({ content }) => {
    bytes += content.size;
    return bytes >= BYTES_PER_STEP;
  });
  return last ? forms.filter(({ content }) => content.id <= last.content.id) : forms;
}
