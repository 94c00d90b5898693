import { randomBytes } from 'node:crypto';
import { CID } from 'multiformats/cid';
import type { Form } from '../catalog/forms.ts';
import type { Group } from '../catalog/groups.ts';
import { buildDirectory } from '../content/unixfs/directory.ts';
import { type Block, blockOf, type Link, RAW } from '../ipfs/block.ts';
import { NodeRefusalError } from '../ipfs/errors.ts';
import type { Context } from './context.ts';

/**
 * Kubo has one pin per CID and no owner, so pinning each object would take over other people's pins, and later remove
 * them. We pin groups instead: directories of forms, with a label that makes their CID ours alone.
 */
export const GROUP_SIZE = 256;

const LABEL_NAME = 'pinbridge.json';
const LABEL_VERSION = 1;

/** A form whose blocks are on the node. */
export interface Member extends Link {
  form: Form;
}

export interface GroupChange {
  /** Absent for a new group. */
  group?: Group | undefined;
  add?: Member[];
  remove?: Form[];
  /** Do not trust the present root: have the node look at every member. */
  afresh?: boolean;
  /** Let go of the old roots at once, because blocks are to be removed. */
  urgent?: boolean;
  /** Further changes for the commit that records this one. */
  alongside?: (groupId: string) => void;
}

export function pinName(storeId: string, groupId: string): string {
  return `pinbridge:${storeId}:${groupId}`;
}

export function membersOf({ catalog }: Context, { id }: Group): Member[] {
  return catalog.forms.inGroup(id).map((form) => ({ form, cid: CID.parse(form.pin.cid), dagSize: form.pin.dagSize }));
}

/**
 * Pins a new root beside the old one, and then switches over in one commit. Every attempt has a root of its own that
 * is recorded beforehand, so there is nothing to find out after a crash: whichever root is not current gets unpinned.
 */
export async function changeGroup(context: Context, change: GroupChange): Promise<void> {
  const { catalog } = context;
  const { group, add = [], remove = [] } = change;
  const id = group?.id ?? randomBytes(8).toString('hex');
  const leaving = new Set(remove.map((form) => form.pin?.cid));
  const staying = group ? membersOf(context, group).filter(({ form }) => !leaving.has(form.pin?.cid)) : [];
  const members = [...staying, ...add];
  const root = members.length > 0 ? await pinRoot(context, id, members, change) : undefined;
  const replicas = context.kubo.cluster ? context.settings.clusterReplicas : 0;

  await catalog.write(() => {
    // An equal upload may have come at any moment until now. Then the old root stands, and the new one is let go.
    if (!remove.every((form) => catalog.forms.isUnchanged(form))) return;
    if (root)
      catalog.groups.save({ id, root, members: members.length, pinnedAt: Date.now(), replicas, shortSince: null });
    for (const form of remove) catalog.forms.setPin(form, undefined);
    for (const { form, cid, dagSize } of add) catalog.forms.setPin(form, { cid: cid.toString(), dagSize, groupId: id });
    if (group) retireRoot(context, group);
    if (!root) catalog.groups.delete(id);
    if (!root || change.urgent) catalog.groups.releaseNow(id);
    change.alongside?.(id);
  });
}

/**
 * On a node that does not fsync, a power cut can leave a new root pinned but empty, and the next garbage collection
 * would take all its members. So the old root stays for a while, though never longer than deleted content may.
 */
export function retireRoot({ catalog, isOwnNode, settings }: Context, group: Group): void {
  const grace = isOwnNode ? 0 : Math.min(settings.spoolRetention, settings.unpinAfter);
  catalog.groups.retire(group, Date.now() + grace);
}

async function pinRoot(context: Context, id: string, members: Member[], change: GroupChange): Promise<string> {
  const { catalog, kubo, pinning, store } = context;
  const { directory, label } = buildGroup(store.id, id, members);
  const root = directory.cid.toString();
  await Promise.all([catalog.write(() => catalog.groups.intend(id, root)), kubo.putBlocks([label, directory])]);

  const basis = change.afresh ? undefined : change.group?.root;
  const unseen = basis === undefined ? members : (change.add ?? []);
  try {
    await pinning.pin({ root, name: pinName(store.id, id), basis, bytes: sizeOf(unseen), totalBytes: sizeOf(members) });
    return root;
  } catch (error) {
    // With nothing added, it is the old root that is at fault: unpinned by someone, or damaged.
    if (basis === undefined || unseen.length > 0 || !(error instanceof NodeRefusalError)) throw error;
    return pinRoot(context, id, members, { ...change, afresh: true });
  }
}

function sizeOf(members: Member[]): number {
  return members.reduce((sum, { dagSize }) => sum + dagSize, 0);
}

function buildGroup(store: string, group: string, members: Member[]): { directory: Block; label: Block } {
  const revision = randomBytes(8).toString('hex');
  const label = blockOf(RAW, Buffer.from(`${JSON.stringify({ version: LABEL_VERSION, store, group, revision })}\n`));
  const directory = buildDirectory([
    { name: LABEL_NAME, cid: label.cid, dagSize: label.bytes.length },
    ...members.map(({ form, cid, dagSize }) => ({ name: form.pin?.cid ?? cid.toString(), cid, dagSize })),
  ]);
  return { directory, label };
}
