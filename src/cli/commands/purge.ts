import { CID } from 'multiformats/cid';
import type { Catalog } from '../../catalog/catalog.ts';
import type { ObjectRef } from '../../catalog/model.ts';
import type { Settings } from '../../config/settings.ts';
import { fileCid } from '../../content/unixfs/file.ts';
import { LeafHasher } from '../../content/unixfs/leaves.ts';
import { BadTreeError, listPresentBlocks } from '../../content/unixfs/read.ts';
import { readCid } from '../../ipfs/cid-spelling.ts';
import { NodeUnavailableError } from '../../ipfs/errors.ts';
import type { Kubo } from '../../ipfs/kubo.ts';
import { findRemains } from '../../ipfs/remains.ts';
import { publishedBlockCids } from '../../reconciler/form-blocks.ts';
import type { Store } from '../../store/store.ts';
import { objectsWith, plainCidOf, takeDown, withUploadCid } from '../../store/takedown.ts';
import { OperatorError } from '../../util/errors.ts';
import { parseRef } from '../arguments.ts';
import { type OutputOptions, print, printable } from '../report/output.ts';
import { waitUntil, withReconciler, withStore } from '../with-store.ts';

const PATIENCE_MS = 10 * 60_000;

const BEYOND_REACH = 'Copies on other IPFS nodes, in gateways, in caches and in backups cannot be recalled.';

export interface PurgeOptions extends OutputOptions {
  dryRun?: boolean;
}

interface KeptBlock {
  cid: string;
  reason: 'shared' | 'pinned-by-other' | 'not-removed';
  /** The root of the pin that keeps it. */
  pin: string | undefined;
}

export function purge(settings: Settings, target: string, options: PurgeOptions): Promise<void> {
  return options.dryRun
    ? withStore(settings, (store) => rehearse(store, target, options))
    : withReconciler(settings, (store, kubo) => carryOut(store, kubo, target, options));
}

async function rehearse(store: Store, target: string, options: OutputOptions): Promise<void> {
  const cid = resolveTarget(store, target);
  const objects = (await withUploadCid(store, cid)).flatMap((each) => objectsWith(store.catalog, each));
  print(options, { dry_run: true, cid, objects, notice: BEYOND_REACH }, () =>
    [
      ...describeObjects('Would delete', cid, objects),
      'Would remove its bytes from the node, the spool and the cache, and refuse them in future. Nothing was changed.',
      BEYOND_REACH,
    ].join('\n'),
  );
}

async function carryOut(store: Store, kubo: Kubo, target: string, options: OutputOptions): Promise<void> {
  const { catalog } = store;
  const cid = resolveTarget(store, target);
  const cids = await withUploadCid(store, cid);
  const { blocks, outage } = await findBlocks(catalog, kubo, cids);
  const objects = await catalog.write(() => {
    const deleted = cids.flatMap((each) => takeDown(catalog, each));
    // After the deletes, so that the mirror lets go of the blocks first.
    catalog.erasures.enqueue(blocks);
    return deleted;
  });

  const what = `The objects are deleted, but the removal of ${cid}`;
  await waitUntil(() => catalog.purges.unwiped().length === 0, PATIENCE_MS, what);
  if (outage) {
    throw new OperatorError(
      `The objects are deleted and their bytes are refused, but the node may still have them: ${outage.message}. ` +
        `When it is back, run "pinbridge purge ${cid}".`,
    );
  }
  const isErased = (): boolean =>
    !cids.some((each) => catalog.contents.findByCid(each)) && !catalog.erasures.hasAny(blocks);
  await waitUntil(isErased, PATIENCE_MS, what);

  const remains = await Promise.all(kubo.nodes.map((node) => findRemains(node, blocks)));
  const kept = Array.from(new Map(remains.flatMap((found) => [...found])), ([block, pin]): KeptBlock => {
    if (pin === undefined) return { cid: block, reason: 'not-removed', pin };
    return { cid: block, reason: catalog.groups.hasRoot(pin) ? 'shared' : 'pinned-by-other', pin };
  });
  const gone = blocks.length - kept.length;
  print(options, { dry_run: false, cid, objects, blocks_gone: gone, blocks_kept: kept, notice: BEYOND_REACH }, () =>
    [
      ...describeObjects('Deleted', cid, objects),
      `Its bytes have left the spool and the cache. Blocks gone from the node: ${gone} of ${blocks.length}.`,
      ...kept.map((block) => `  ${block.cid} stays: ${describeReason(block)}`),
      `The same bytes are refused until you run "pinbridge unblock ${cid}".`,
      BEYOND_REACH,
    ].join('\n'),
  );
}

function resolveTarget(store: Store, target: string): string {
  const given = readCid(target);
  const cid = given ? plainCidOf(store.catalog, given) : store.objects.find(parseRef(target))?.content.cid;
  if (cid === undefined) {
    throw new OperatorError(
      `"${printable(target)}" is neither a CID nor the BUCKET/KEY of an object. For a deleted object, give its CID.`,
    );
  }
  if (cid === fileCid(new LeafHasher().digest(), 0)) {
    throw new OperatorError('That is the empty file, and a purge would take every empty object. Delete it instead.');
  }
  return cid;
}

/** The blocks of all forms, as far as spool and node can name them. Content that the catalog forgot may have some. */
async function findBlocks(
  catalog: Catalog,
  kubo: Kubo,
  cids: string[],
): Promise<{ blocks: string[]; outage?: NodeUnavailableError }> {
  const roots = new Set(cids);
  const blocks = new Set<string>();
  for (const content of cids.flatMap((cid) => catalog.contents.findByCid(cid) ?? [])) {
    for (const { pin } of catalog.forms.of(content.id)) if (pin) roots.add(pin.cid);
    for (const block of publishedBlockCids(catalog, content) ?? []) blocks.add(block);
  }
  try {
    await kubo.peerId();
    for (const root of roots) {
      for (const block of await listPresentBlocks(CID.parse(root), (cid) => kubo.getBlock(cid))) blocks.add(block);
    }
  } catch (error) {
    if (error instanceof NodeUnavailableError) return { blocks: [...blocks], outage: error };
    throw error instanceof BadTreeError ? new OperatorError(`${error.message}. Give the CID of one file.`) : error;
  }
  return { blocks: [...blocks] };
}

function describeObjects(verb: string, cid: string, objects: ObjectRef[]): string[] {
  if (objects.length === 0) return [`No object has the content ${cid}.`];
  return [`${verb} every object with the content ${cid}:`, ...objects.map((o) => printable(`  ${o.bucket}/${o.key}`))];
}

function describeReason({ reason, pin }: KeptBlock): string {
  if (reason === 'shared') return 'other content in this store has the same block.';
  if (reason === 'not-removed') return 'no pin keeps it, but the node has it again. Run this command once more.';
  return `a pin that is not ours keeps it. After "ipfs pin rm ${pin}", run this command again.`;
}
