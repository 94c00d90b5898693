import { existsSync } from 'node:fs';
import type { CID } from 'multiformats/cid';
import { ROOT_OWNER } from '../../access/caller.ts';
import type { ObjectRef, StoredObject } from '../../catalog/model.ts';
import type { Settings } from '../../config/settings.ts';
import { parseDuration } from '../../config/units.ts';
import { CarFile } from '../../content/car-file.ts';
import { readFolder } from '../../content/unixfs/folder.ts';
import { BadTreeError, type BlockSource } from '../../content/unixfs/read.ts';
import { contentTypeFor } from '../../delivery/content-type.ts';
import { isSha256 } from '../../ipfs/block.ts';
import { importTree } from '../../store/import-tree.ts';
import type { Store } from '../../store/store.ts';
import { messageOf, OperatorError } from '../../util/errors.ts';
import { IPFS_PATH_START, parseIpfsPath, parseRef } from '../arguments.ts';
import { printObjects } from '../report/object-report.ts';
import { type OutputOptions, Progress, printable } from '../report/output.ts';
import { withReconciler, withStore } from '../with-store.ts';

/** How long a networked node may look for one block. */
const BLOCK_SEARCH_MS = 30_000;

export interface AddOptions extends OutputOptions {
  timeout: string;
}

interface Source {
  root: CID;
  names: string[];
  blocks: BlockSource;
}

export async function add(settings: Settings, target: string, from: string, options: AddOptions): Promise<void> {
  const timeoutMs = parseDuration(options.timeout);
  if (!timeoutMs)
    throw new OperatorError(`--timeout cannot be "${options.timeout}": expected a time such as 30s or 1h.`);
  const signal = AbortSignal.timeout(timeoutMs);
  const deadline = Date.now() + timeoutMs;

  async function register(store: Store, source: Source): Promise<void> {
    const objects = await importFrom(store, settings, parseRef(target), source, signal);
    await printObjects(store, objects, options);
  }

  try {
    if (IPFS_PATH_START.test(from)) {
      const path = parseIpfsPath(from);
      const patience = (): number => Math.max(Math.min(BLOCK_SEARCH_MS, deadline - Date.now()), 1);
      await withReconciler(settings, (store, kubo) =>
        register(store, { ...path, blocks: (cid) => kubo.findBlock(cid, patience()) }),
      );
    } else {
      if (!existsSync(from))
        throw new Error('there is no such file. Give a CAR file, or a path that starts with /ipfs/');
      const car = await CarFile.open(from, signal);
      await withStore(settings, (store) => register(store, sourceIn(car))).finally(() => car.close());
    }
  } catch (error) {
    if (error instanceof OperatorError) throw error;
    const cause =
      error === signal.reason ? `it took over ${options.timeout}, which --timeout raises` : messageOf(error);
    throw new OperatorError(printable(`Nothing was added from ${from}: ${cause.replace(/\.$/, '')}.`));
  }
}

function sourceIn(car: CarFile): Source {
  const [root, ...others] = car.roots;
  if (!root || others.length > 0) throw new BadTreeError(`it has ${car.roots.length} roots, and must have one`);
  return { root, names: [], blocks: (cid) => car.block(cid) };
}

async function importFrom(
  store: Store,
  settings: Settings,
  to: ObjectRef,
  source: Source,
  signal: AbortSignal,
): Promise<StoredObject[]> {
  if (!settings.autoCreateBuckets) store.buckets.require(to.bucket);
  const progress = new Progress();
  let count = 0;
  const blocks: BlockSource = (cid) => {
    signal.throwIfAborted();
    if (!isSha256(cid)) throw new BadTreeError(`${cid} is not a SHA-256 CID, and no other kind can be kept`);
    progress.show(`Read ${++count} blocks`);
    return source.blocks(cid);
  };
  try {
    let { root } = source;
    for (const name of source.names) root = await entryOf(root, name, blocks);
    return await importTree(store, {
      root,
      blocks,
      to,
      owner: ROOT_OWNER,
      contentTypeOf: (key) => contentTypeFor(key, undefined, settings.experimentalAutoMime),
    });
  } finally {
    progress.end();
  }
}

async function entryOf(folder: CID, wanted: string, blocks: BlockSource): Promise<CID> {
  for await (const [name, cid] of (await readFolder(folder, blocks)) ?? []) if (name === wanted) return cid;
  throw new BadTreeError(`${folder} has no entry "${wanted}"`);
}
