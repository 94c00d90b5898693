import { CID } from 'multiformats/cid';
import type { Form } from '../../catalog/forms.ts';
import { Survey } from '../../content/unixfs/outline.ts';
import { purgedError } from '../../store/errors.ts';
import { receive } from '../../store/intake.ts';
import { type Context, type Job, setAside } from '../context.ts';

const FORMS_PER_STEP = 16;

/**
 * Fetches a content from the node into the spool when it is needed in its other form. From there a change of ACL is
 * the same as an upload, and as safe against a power cut.
 */
export const respoolUnspooled: Job = async (context) => {
  const { catalog, store } = context;
  // The other half is left to uploads, however large the bucket that is being sealed.
  if (store.spool.isOverHalfFull()) return false;
  const forms = catalog.forms.due('unspooled', 0, FORMS_PER_STEP);
  if (forms.length === 0) return false;
  await context.node.confirm();

  let bytes = 0;
  const batch = forms.filter(({ content }, index) => {
    bytes += content.size;
    return index === 0 || bytes <= store.spool.limit / 4;
  });
  const failures = new Map<Form, unknown>();
  await Promise.all(batch.map((form) => respool(context, form).catch((error) => failures.set(form, error))));
  for (const [form, error] of failures) await setAside(context, [form], 'fetch from the node', error);
  return true;
};

async function respool({ catalog, store, kubo }: Context, { content }: Form): Promise<void> {
  // Once it is spooled, an inherited tree may leave the node, so this is the last chance to take its outline.
  const isInherited = catalog.forms.isInherited(content.id);
  const survey = isInherited ? new Survey(CID.parse(content.cid), (cid) => kubo.getBlock(cid)) : undefined;
  const body = survey
    ? { size: undefined, chunks: survey.bytes() }
    : { size: content.size, chunks: store.contents.read(content) };
  await receive(store.spool, body, ({ extent, leaves, md5 }) =>
    catalog.write(() => {
      if (catalog.purges.has(content.cid)) throw purgedError();
      if (survey) catalog.foreign.saveFindings(content, { outline: survey.outline, size: survey.size, md5 });
      catalog.contents.saveSpoolCopy(content.id, { leaves, extents: [extent] });
      catalog.forms.settle(content.id);
    }),
  );
}
