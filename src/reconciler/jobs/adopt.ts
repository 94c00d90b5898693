import { createHash } from 'node:crypto';
import { CID } from 'multiformats/cid';
import type { Findings } from '../../catalog/foreign.ts';
import type { Form } from '../../catalog/forms.ts';
import { rootOf, Survey } from '../../content/unixfs/outline.ts';
import { NodeUnavailableError } from '../../ipfs/errors.ts';
import { messageOf } from '../../util/errors.ts';
import { mapAhead } from '../../util/map-ahead.ts';
import type { Context, Job } from '../context.ts';
import { changeGroup, GROUP_SIZE } from '../groups.ts';

/** New uploads wait for their pin while a step runs. */
const MAX_STEP_BYTES = 32 * 2 ** 20;
const CONCURRENT_READS = 4;

/** The operator may yet put missing content on the node, but there can be a great deal of it to ask for. */
const FIRST_RECHECK_MS = 5000;
const LONGEST_RECHECK_MS = 3_600_000;

const PINS_PER_STEP = 64;
const KEYS_IN_REPORT = 10;

/** Reads inherited contents where they lie, which proves them and gives their MD5, and pins them in a group. */
export const adoptInherited: Job = async (context) => {
  const { catalog } = context;
  let bytes = 0;
  const forms = catalog.forms.due('inherited', 0, GROUP_SIZE).filter(({ content }, index) => {
    bytes += content.size;
    return index === 0 || bytes <= MAX_STEP_BYTES;
  });
  if (forms.length === 0) return false;
  await context.node.confirm();

  const found: (Findings & { form: Form })[] = [];
  const missing: Form[] = [];
  for await (const { form, findings } of mapAhead(forms, CONCURRENT_READS - 1, (form) => examine(context, form))) {
    if (findings) found.push({ form, ...findings });
    else missing.push(form);
  }
  await catalog.write(() => {
    for (const form of missing.filter((form) => catalog.forms.isUnchanged(form))) {
      const delay = Math.min(FIRST_RECHECK_MS * 2 ** form.failures, LONGEST_RECHECK_MS);
      catalog.forms.postpone(form, Date.now() + delay, form.failures + 1);
    }
  });
  if (found.length === 0) return true;

  await changeGroup(context, {
    add: found.map(({ form, outline }) => ({ form, ...rootOf(outline) })),
    alongside() {
      for (const { form, ...findings } of found) {
        catalog.foreign.saveFindings(form.content, findings);
        if (catalog.forms.isInherited(form.content.id)) catalog.forms.conclude(form, 'held');
        else catalog.forms.settle(form.content.id);
        catalog.mirror.enqueueContent(form.content.id);
      }
    },
  });
  return true;
};

async function examine({ catalog, kubo, log }: Context, form: Form): Promise<{ form: Form; findings?: Findings }> {
  const { id, cid } = form.content;
  try {
    const survey = new Survey(CID.parse(cid), (block) => kubo.getBlock(block));
    const hash = createHash('md5');
    for await (const chunk of survey.bytes()) hash.update(chunk);
    return { form, findings: { outline: survey.outline, size: survey.size, md5: hash.digest('hex') } };
  } catch (error) {
    if (error instanceof NodeUnavailableError) throw error;
    if (form.failures === 0) {
      log.warn(
        { cid, keys: catalog.objects.withContent(id, KEYS_IN_REPORT).map(({ bucket, key }) => `${bucket}/${key}`) },
        `Content that aricanduva listed is missing: ${messageOf(error)}. Put it on the node again, or delete its keys`,
      );
    }
    return { form };
  }
}

/** Removes aricanduva's pins from contents that have gone, as it would have. */
export const releaseInheritedPins: Job = async (context) => {
  const cids = context.catalog.foreign.releasedPins(PINS_PER_STEP);
  if (cids.length === 0) return false;
  await context.node.confirm();
  await dropInheritedPins(context, cids);
  return true;
};

export async function dropInheritedPins({ catalog, kubo }: Context, cids: string[]): Promise<void> {
  const inherited = cids.filter((cid) => catalog.foreign.hasPin(cid));
  if (inherited.length === 0) return;
  for (const cid of inherited) await kubo.removeNamelessPin(cid);
  await catalog.write(() => {
    for (const cid of inherited) catalog.foreign.forgetPin(cid);
    catalog.identity.noteGarbage();
  });
}
