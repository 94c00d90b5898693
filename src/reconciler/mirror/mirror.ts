import { LRUCache } from 'lru-cache';
import { CID } from 'multiformats/cid';
import type { MirrorChange } from '../../catalog/mirror-queue.ts';
import type { ObjectRef } from '../../catalog/model.ts';
import type { Block } from '../../ipfs/block.ts';
import { hasBlock } from '../../ipfs/has-block.ts';
import type { MfsEntry } from '../../ipfs/mfs.ts';
import type { Context, Job } from '../context.ts';
import { faultOf } from '../form-blocks.ts';
import { mendMirror } from './damage.ts';
import { mirrorFolder } from './folder.ts';
import { buildPlace, type Place, placesOf, planChanges } from './plan.ts';

/** Even with the longest names, a folder built from this many fits in one block. */
const CHANGES_PER_STEP = 512;

const REMEMBERED_FOLDERS = 1024;

/** Paths that were folders when last seen. One that has gone since is made again by the link below it. */
type KnownFolders = LRUCache<string, true>;

/** Makes `/<FOLDER_PREFIX>/<bucket>/<key>` show each published object. It is a view: nothing of ours reads it. */
export function updateMirror(): Job {
  const known: KnownFolders = new LRUCache({ max: REMEMBERED_FOLDERS });
  let hasFailed = false;
  return async (context) => {
    let changes = context.catalog.mirror.ready(CHANGES_PER_STEP);
    if (changes.length === 0) return continueRange(context);
    await context.node.confirm();

    if (hasFailed) {
      known.clear();
      await mendMirror(context, planChanges(changes));
      changes = await withoutUnreadable(context, changes);
    }
    hasFailed = true;
    await applyChanges(context, changes, known);
    hasFailed = false;
    return true;
  };
}

async function continueRange({ catalog }: Context): Promise<boolean> {
  // Changes that wait for their pin must not let the queue grow past them without end.
  if (!catalog.mirror.hasRanges() || catalog.mirror.size() > CHANGES_PER_STEP) return false;
  await catalog.write(() => catalog.mirror.continueRange());
  return true;
}

/** The node will not link a file whose root it cannot read. Mending the file queues its keys again. */
async function withoutUnreadable(context: Context, changes: MirrorChange[]): Promise<MirrorChange[]> {
  const unreadable = new Set<string | null>();
  for (const cid of new Set(changes.flatMap((change) => change.cid ?? []))) {
    if (await faultOf(context, cid)) unreadable.add(cid);
  }
  return changes.map((change) => (unreadable.has(change.cid) ? { ...change, cid: null } : change));
}

async function applyChanges(context: Context, changes: MirrorChange[], known: KnownFolders): Promise<void> {
  const { catalog, isOwnNode, settings } = context;
  const pass = new MirrorPass(context, known);
  for (const [bucket, place] of planChanges(changes)) await pass.visit({ bucket, key: '' }, place);
  await pass.finish();

  await catalog.write(() => {
    catalog.mirror.remove(changes);
    if (!isOwnNode && settings.spoolRetention > 0) {
      catalog.mirror.checkLater(changes, Date.now() + settings.spoolRetention);
    }
    for (const change of changes) if (change.cid === null && change.previousCid) catalog.mirror.enqueueBelow(change);
    for (const folder of pass.goneFolders) catalog.mirror.enqueueIfStored(folder);
    catalog.identity.noteGarbage();
  });
}

/** Applies one batch, a call at a time: parallel writers have been known to hang MFS. Repeating it is harmless. */
class MirrorPass {
  readonly goneFolders: ObjectRef[] = [];
  /** A new folder is built here and linked whole, which spares the node rewriting it for each entry. */
  private readonly grafts: { cid: string; path: string }[] = [];
  private readonly graftBlocks: Block[] = [];

  constructor(
    private readonly context: Context,
    private readonly known: KnownFolders,
  ) {}

  async visit(ref: ObjectRef, place: Place): Promise<void> {
    const { mfs } = this.context.kubo;
    const path = `${mirrorFolder(this.context)}/${ref.bucket}${ref.key && `/${ref.key}`}`;
    const wanted = place.file?.cid.toString();
    // Most new keys go where others went before. A bucket's own folder is always looked at, to notice a reset.
    const onlyGrows = ref.key !== '' && !place.hasRemoval && place.previous.size === 0 && !wanted;
    if (onlyGrows && this.known.get(path)) return this.visitChildren(ref, place);
    this.known.delete(path);

    // And the key itself then takes one call.
    if (wanted && place.previous.size === 0 && place.children.size === 0) return void (await mfs.link(wanted, path));

    await this.clearIfUnreadable(ref, place);
    const entry = await mfs.stat(path);
    if (entry) {
      const isInTheWay = entry.isFolder ? await this.visitFolder(ref, path, place) : isStale(entry, place, wanted);
      if (entry.isFolder && !isInTheWay) this.known.set(path, true);
      if (!isInTheWay) return;
      await mfs.remove(path, entry);
    }
    if (place.hasRemoval && place.children.size > 0) this.goneFolders.push(ref);

    const link = buildPlace(place, this.graftBlocks);
    if (!link) return;
    this.grafts.push({ cid: link.cid.toString(), path });
    // A bucket without a folder is new, or else the node's MFS has been reset.
    const { catalog } = this.context;
    if (ref.key !== '') return;
    this.known.clear();
    await catalog.write(() => catalog.mirror.enqueueTree(ref));
  }

  async finish(): Promise<void> {
    const { kubo } = this.context;
    const putFolders = async (): Promise<void> => {
      if (this.graftBlocks.length > 0) await kubo.putBlocks(this.graftBlocks, kubo.mfs.rpc);
    };
    await putFolders();
    for (const { cid, path } of this.grafts) await kubo.mfs.link(cid, path);
    await kubo.mfs.flush();
    // Linking looks at the top folder only, so a garbage collection just before it could leave holes unnoticed.
    await putFolders();
  }

  /** Mending takes a file's blocks away for a while, and MFS would wait a minute for them with its locks held. */
  private async clearIfUnreadable(ref: ObjectRef, { previous }: Place): Promise<void> {
    const { kubo } = this.context;
    // A cluster's node fetches what it lacks.
    if (kubo.cluster) return;
    for (const cid of previous) {
      if (!(await hasBlock(kubo.mfs.rpc, CID.parse(cid)))) return mendMirror(this.context, placesOf([ref]));
    }
  }

  private async visitChildren({ bucket, key }: ObjectRef, { children }: Place): Promise<void> {
    for (const [name, child] of children)
      await this.visit({ bucket, key: key === '' ? name : `${key}/${name}` }, child);
  }

  /** Resolves to whether the folder is to be trimmed. */
  private async visitFolder(ref: ObjectRef, path: string, place: Place): Promise<boolean> {
    const { children, hasRemoval } = place;
    const graftsBefore = this.grafts.length;
    await this.visitChildren(ref, place);
    if (!this.context.settings.experimentalTrimEmptyFolders || this.grafts.length > graftsBefore) return false;
    return hasRemoval && children.size > 0 && (await this.context.kubo.mfs.stat(path))?.isEmptyFolder === true;
  }
}

/** A file that we did not put there is someone else's, and stays. */
function isStale(entry: MfsEntry, place: Place, wanted: string | undefined): boolean {
  return entry.cid !== wanted && place.previous.has(entry.cid);
}
