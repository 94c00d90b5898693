import { isPinned, type PinnedForm } from '../../catalog/forms.ts';
import { BadBlockError } from '../../ipfs/errors.ts';
import { mapAhead } from '../../util/map-ahead.ts';
import { type Context, type Job, retryDelay, setAside } from '../context.ts';
import { hasWholeRoot } from '../groups.ts';
import { timeToDisk } from '../retention.ts';

const FORMS_PER_STEP = 128;
const CONCURRENT_READS = 4;

/** Reads pinned forms back from the node once `SPOOL_RETENTION` has passed. Only that lets a spool copy go. */
export const proveUnproven: Job = async (context) => {
  const { catalog, store, settings, log } = context;
  // The wait is for blocks to reach the disk. Ours are there already, so it is not worth refusing uploads for.
  const ownRetention = store.spool.isOverHalfFull() ? 0 : settings.spoolRetention;
  const retention = context.isOwnNode ? ownRetention : timeToDisk(settings);
  const forms = catalog.forms.due('unproven', retention, FORMS_PER_STEP).filter(isPinned);
  if (forms.length === 0) return false;
  await context.node.confirm();

  const verdicts = new Map<PinnedForm, 'held' | 'damaged'>();
  // Blocks that read back are not safe yet if nothing holds them.
  for (const id of new Set(forms.map(({ pin }) => pin.groupId))) {
    const group = catalog.groups.find(id);
    if (!group || (await hasWholeRoot(context, group))) continue;
    for (const form of forms) if (form.pin.groupId === id) verdicts.set(form, 'damaged');
  }

  const toRead = forms.filter((form) => !verdicts.has(form));
  for await (const { form, error } of mapAhead(toRead, CONCURRENT_READS - 1, (form) => readBack(context, form))) {
    if (error === undefined) {
      verdicts.set(form, 'held');
    } else if (error instanceof BadBlockError) {
      log.warn({ content: form.content.cid }, `Mending from the spool, because ${error.message}`);
      verdicts.set(form, 'damaged');
    } else {
      await setAside(context, [form], 'read back', error);
    }
  }

  await catalog.write(() => {
    for (const [form, verdict] of verdicts) {
      if (!catalog.forms.isUnchanged(form)) continue;
      catalog.forms.conclude(form, verdict);
      if (verdict === 'damaged')
        catalog.forms.postpone(form, Date.now() + retryDelay(form.failures), form.failures + 1);
    }
  });
  return true;
};

/** Reading is the test: every block is checked against its CID, and every sealed chunk against its tag. */
async function readBack({ store, kubo }: Context, form: PinnedForm): Promise<{ form: PinnedForm; error?: unknown }> {
  try {
    for await (const _chunk of store.contents.readForm(form, (cid) => kubo.getBlock(cid)));
    return { form };
  } catch (error) {
    return { form, error };
  }
}
