import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { type FileHandle, open, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { CID } from 'multiformats/cid';
import type { Settings } from '../../config/settings.ts';
import type { BlockSource } from '../../content/unixfs/read.ts';
import { encodeCar, encodeSections } from '../../ipfs/car.ts';
import { BucketFolder } from '../../store/bucket-folder.ts';
import { publishedBlocks } from '../../store/published-blocks.ts';
import type { Store } from '../../store/store.ts';
import { messageOf, OperatorError } from '../../util/errors.ts';
import { moveIntoPlace } from '../../util/files.ts';
import { describeFolder } from '../report/bucket-report.ts';
import { Progress, printable, toStdout } from '../report/output.ts';
import { withReconciler } from '../with-store.ts';

export function exportBucket(settings: Settings, name: string, file = '-'): Promise<void> {
  if (file === '-' && process.stdout.isTTY) {
    throw new OperatorError(`A CAR is not for a terminal. Name a file: pinbridge export ${name} ${name}.car`);
  }
  return withReconciler(settings, async (store, kubo) => {
    const node: BlockSource = (cid) => kubo.getBlock(cid);
    const contentIds = new Set<number>();
    const folder = new BucketFolder(store, name, node, ({ id }) => contentIds.add(id));
    // A CAR names its root first, and that is known last. Listing twice would not do, as clients write meanwhile.
    const folders = await openScratch(settings.dataDir);
    async function* car(): AsyncGenerator<Uint8Array> {
      await writeFile(folders, encodeSections(folder.blocks()));
      yield* encodeCar([CID.parse(folder.summary.cid)], []);
      yield* folders.createReadStream({ start: 0, autoClose: false });
      yield* fileSections(store, contentIds, node);
    }
    try {
      await (file === '-' ? toStdout(car()) : save(car(), file));
    } catch (error) {
      throw new OperatorError(`The export of ${name} failed: ${messageOf(error)}`);
    } finally {
      await folders.close();
    }
    console.error(`Exported ${folder.summary.cid}. ${describeFolder(folder.summary)}`);
  });
}

async function* fileSections(store: Store, contentIds: Set<number>, node: BlockSource): AsyncGenerator<Uint8Array> {
  const progress = new Progress();
  let done = 0;
  for (const id of contentIds) {
    const content = store.catalog.contents.find(id);
    if (!content) throw new Error('an object was deleted meanwhile. Run it again.');
    try {
      yield* encodeSections(publishedBlocks(store, content, node));
    } catch (error) {
      throw new Error(
        `${printable(store.catalog.objects.withContent(id, 1)[0]?.key ?? content.cid)}: ${messageOf(error)}`,
      );
    }
    progress.show(`${++done} of ${contentIds.size} files`, done / contentIds.size);
  }
  progress.end();
}

/** It has no name, so that nothing is left of it however we end. */
async function openScratch(folder: string): Promise<FileHandle> {
  const path = join(folder, `export-${randomBytes(8).toString('hex')}`);
  const handle = await open(path, 'wx+', 0o600);
  await rm(path);
  return handle;
}

async function save(chunks: AsyncIterable<Uint8Array>, path: string): Promise<void> {
  const draft = `${path}.partial`;
  try {
    await pipeline(chunks, createWriteStream(draft));
    await moveIntoPlace(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
