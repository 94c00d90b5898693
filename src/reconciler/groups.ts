import { randomBytes } from 'node:crypto';
import { decode } from '@ipld/dag-pb';
import { CID } from 'multiformats/cid';
import type { Form } from '../catalog/forms.ts';
import type { Group } from '../catalog/groups.ts';
import { buildDirectory } from '../content/unixfs/directory.ts';
import { type Block, blockOf, type Link, RAW } from '../ipfs/block.ts';
import { BadBlockError, NodeRefusalError } from '../ipfs/errors.ts';
import type { Context } from './context.ts';
import { fallbackSpan, timeToDisk } from './retention.ts';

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
  const { group, add = [] } = change;
  if (group && !change.afresh && !(await hasWholeRoot(context, group))) {
    context.log.warn({ group: group.id }, 'Pinning a group again, because its root is damaged on the node');
    return rebuildGroup(context, group, change);
  }
  try {
    await switchRoot(context, change);
  } catch (error) {
    // With nothing added, it is the old root that is at fault: someone has unpinned it, or a member lacks blocks.
    if (!group || add.length > 0 || !(error instanceof NodeRefusalError)) throw error;
    await rebuildGroup(context, group, change);
  }
}

/** Whether the node has the group's directory and label as they were written. Its members are not looked at. */
export async function hasWholeRoot({ kubo }: Pick<Context, 'kubo'>, { root }: Group): Promise<boolean> {
  try {
    const label = decode(await kubo.getBlock(CID.parse(root))).Links.find(({ Name }) => Name === LABEL_NAME);
    if (label) await kubo.getBlock(label.Hash);
    return true;
  } catch (error) {
    if (error instanceof BadBlockError) return false;
    throw error;
  }
}

/**
 * A root that held nothing may have lost members to a garbage collection, and any one of those would fail the new pin.
 * So members that can be had from elsewhere leave, and start again.
 */
function rebuildGroup(context: Context, group: Group, change: GroupChange): Promise<void> {
  const { catalog } = context;
  const { remove = [] } = change;
  const leaving = new Set(remove.map(identityOf));
  const evicted = catalog.forms
    .inGroup(group.id)
    .filter((form) => !leaving.has(identityOf(form)) && isReplaceable(context, form));
  return switchRoot(context, {
    ...change,
    afresh: true,
    remove: [...remove, ...evicted],
    alongside(id) {
      // The root just retired is no fallback, so those before it must stand in until the new one is on the disk.
      if (!change.urgent) catalog.groups.keepOldRoots(id, Date.now() + graceOf(context));
      for (const { content, kind } of evicted) {
        catalog.forms.settle(content.id);
        if (kind === 'published') catalog.mirror.enqueueContent(content.id);
      }
      change.alongside?.(id);
    },
  });
}

function isReplaceable({ catalog }: Context, { content, state }: Form): boolean {
  if (state === 'held') return false;
  if (state === 'unneeded' || catalog.contents.isSpooled(content.id)) return true;
  return catalog.forms.of(content.id).some((other) => other.state === 'held');
}

/** Not its CID, which a sealed form shares with a published copy of its ciphertext. */
function identityOf({ content, kind }: Form): string {
  return `${content.id} ${kind}`;
}

async function switchRoot(context: Context, change: GroupChange): Promise<void> {
  const { catalog } = context;
  const { group, add = [], remove = [] } = change;
  const id = group?.id ?? randomBytes(8).toString('hex');
  const moving = new Set([...remove, ...add.map(({ form }) => form)].map(identityOf));
  const staying = group ? membersOf(context, group).filter(({ form }) => !moving.has(identityOf(form))) : [];
  const members = [...staying, ...add];
  const root = members.length > 0 ? await pinRoot(context, id, members.filter(isLinkable), change) : undefined;
  const replicas = context.kubo.cluster ? context.settings.clusterReplicas : 0;

  await catalog.write(() => {
    // An equal upload may have come at any moment until now. Then the old root stands, and the new one is let go.
    if (!remove.every((form) => catalog.forms.isUnchanged(form))) return;
    if (root)
      catalog.groups.save({ id, root, members: members.length, pinnedAt: Date.now(), replicas, shortSince: null });
    for (const form of remove) catalog.forms.setPin(form, undefined);
    for (const { form, cid, dagSize } of add) catalog.forms.setPin(form, { cid: cid.toString(), dagSize, groupId: id });
    if (group) retireRoot(context, group);
    if (root && !context.isOwnNode) catalog.groups.lookAt(id, Date.now() + fallbackSpan(context.settings));
    if (!root) catalog.groups.delete(id);
    if (!root || change.urgent) catalog.groups.releaseNow(id);
    change.alongside?.(id);
  });
}

/**
 * On a node that does not fsync, a power cut can leave a new root pinned but empty, and the next garbage collection
 * would take all its members. So the old root stays for a while, though never longer than deleted content may.
 */
export function retireRoot(context: Context, group: Group): void {
  context.catalog.groups.retire(group, Date.now() + graceOf(context), fallbackSpan(context.settings));
}

function graceOf({ isOwnNode, settings }: Context): number {
  return isOwnNode ? 0 : Math.min(timeToDisk(settings), settings.unpinAfter);
}

/** A damaged form keeps its place in the catalog's group, but one missing block would make the whole root unpinnable. */
function isLinkable({ form }: Member): boolean {
  return form.damage !== 'found';
}

async function pinRoot(context: Context, id: string, members: Member[], change: GroupChange): Promise<string> {
  const { catalog, kubo, pinning, store } = context;
  const { directory, label } = buildGroup(store.id, id, members);
  const root = directory.cid.toString();
  await Promise.all([catalog.write(() => catalog.groups.intend(id, root)), kubo.putBlocks([label, directory])]);

  const basis = change.afresh ? undefined : change.group?.root;
  const unseen = basis === undefined ? members : (change.add ?? []).filter(isLinkable);
  await pinning.pin({ root, name: pinName(store.id, id), basis, bytes: sizeOf(unseen), totalBytes: sizeOf(members) });
  return root;
}

function sizeOf(members: Member[]): number {
  return members.reduce((sum, { dagSize }) => sum + dagSize, 0);
}

function buildGroup(store: string, group: string, members: Member[]): { directory: Block; label: Block } {
  const revision = randomBytes(8).toString('hex');
  const label = blockOf(RAW, Buffer.from(`${JSON.stringify({ version: LABEL_VERSION, store, group, revision })}\n`));
  const byName = new Map(members.map((member) => [member.form.pin?.cid ?? member.cid.toString(), member]));
  const directory = buildDirectory([
    { name: LABEL_NAME, cid: label.cid, dagSize: label.bytes.length },
    ...[...byName].map(([name, { cid, dagSize }]) => ({ name, cid, dagSize })),
  ]);
  return { directory, label };
}
