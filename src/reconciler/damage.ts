import type { PinnedForm } from '../catalog/forms.ts';
import type { Group } from '../catalog/groups.ts';
import { BadBlockError } from '../ipfs/errors.ts';
import type { Context } from './context.ts';
import { hasWholeRoot } from './groups.ts';

const KEYS_IN_LOG = 10;

/** Reads a form from the node, and resolves to what is wrong with it. A fault of the node itself is thrown. */
export async function readFault(
  { store, kubo }: Pick<Context, 'store' | 'kubo'>,
  form: PinnedForm,
): Promise<string | undefined> {
  try {
    for await (const _chunk of store.contents.readForm(form, (cid) => kubo.getBlock(cid)));
    return undefined;
  } catch (error) {
    if (error instanceof BadBlockError) return error.message;
    throw error;
  }
}

/** As `readFault`, but a form that was deleted, or deleted and uploaded again, under the first read is not damaged. */
export async function findDamage(
  context: Pick<Context, 'store' | 'kubo'>,
  form: PinnedForm,
): Promise<string | undefined> {
  const { forms } = context.store.catalog;
  if (!(await readFault(context, form)) || !forms.current(form)) return undefined;
  const fault = await readFault(context, form);
  return forms.current(form) && fault;
}

/** Resolves to what is wrong with a group's pin. A root that was replaced meanwhile may well be gone. */
export async function findPinFault(
  { store, kubo, pinning }: Pick<Context, 'store' | 'kubo' | 'pinning'>,
  group: Group,
): Promise<string | undefined> {
  const { id, root } = group;
  let fault: string | undefined;
  if (!(await pinning.isPinned(root))) fault = `the pin ${root} is gone`;
  else if (!(await hasWholeRoot({ kubo }, group))) fault = `the pinned root ${root} is damaged`;
  return store.catalog.groups.find(id)?.root === root ? fault : undefined;
}

/** Reads forms, records those that are damaged and names their keys in the log. Resolves to whether there were any. */
export async function recordDamage(context: Context, forms: PinnedForm[]): Promise<boolean> {
  const { catalog, log } = context;
  let isAnyDamaged = false;
  for (const form of forms.filter(({ damage }) => damage !== 'found')) {
    const fault = await findDamage(context, form);
    if (!fault) continue;
    // A stranger in our node's place lacks every block.
    await context.node.confirm();
    await catalog.write(() => {
      catalog.forms.setDamage(form, 'found');
      if (form.kind === 'published') catalog.mirror.checkContent(form.content.id);
    });
    isAnyDamaged = true;

    const keys: string[] = [];
    for (const { bucket, key } of catalog.objects.refsOf(form.content.id, form.kind)) {
      if (keys.push(`${bucket}/${key}`) === KEYS_IN_LOG) break;
    }
    if (catalog.forms.current(form)?.state === 'lost') {
      log.error({ keys }, `Content is lost, because ${fault}. Run "pinbridge fsck --repair --from BACKUP"`);
    } else if (keys.length > 0) {
      log.warn({ keys }, `Mending from another copy, because ${fault}`);
    }
  }
  return isAnyDamaged;
}
