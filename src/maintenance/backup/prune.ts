import { existsSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import type { PackIndex } from '../../catalog/pack-index.ts';
import type { ShowProgress } from '../site.ts';
import { treeOf } from './copy-content.ts';
import { type BackupFolder, NAMES_FILE } from './folder.ts';
import { PACK_SIZE, PackWriter } from './packs.ts';

/** A pack that is rewritten must be sent again to wherever the backup is copied, so a little waste may stay a while. */
const TOLERATED_WASTE = 0.1;

/** Removes the snapshots older than `keepMs`, except `newest`, and then the content that none of the others needs. */
export async function prune(
  folder: BackupFolder,
  index: PackIndex,
  newest: string,
  keepMs: number,
  progress: ShowProgress,
): Promise<string[]> {
  const cutoff = Date.now() - keepMs;
  const expired: string[] = [];
  for (const name of await folder.snapshots()) {
    progress('Removing what has expired');
    if (name !== newest && Date.parse((await folder.manifest(name)).createdAt) < cutoff) {
      expired.push(name);
    } else {
      const names = await open(await folder.checkedFile(name, NAMES_FILE));
      for await (const line of names.readLines()) index.markNeeded(line);
    }
  }
  for (const name of expired) await folder.removeSnapshot(name);
  await compact(folder, index, cutoff);
  return expired;
}

/** A pack goes only after all that is still needed of it is on disk in a new one. */
async function compact({ packs }: BackupFolder, index: PackIndex, cutoff: number): Promise<void> {
  const writer = new PackWriter(packs);
  const emptied: string[] = [];
  let movedBytes = 0;
  const removeEmptied = async (): Promise<void> => {
    await writer.finish();
    for (const id of emptied.splice(0)) await packs.remove(id);
    movedBytes = 0;
  };

  for (const id of await packs.ids()) {
    const listing = await packs.listing(id);
    const needed = index.neededIn(id);
    const neededBytes = needed.reduce((sum, { length }) => sum + length, 0);
    if (!listing) {
      // Whatever is left of a damaged pack may be all that an older snapshot has, so only a leftover goes.
      if (!existsSync(packs.pathOf(id, 'json'))) await packs.remove(id);
      continue;
    }
    if (needed.length === listing.entries.length) continue;
    const isWasteSmall = neededBytes > listing.size * (1 - TOLERATED_WASTE);
    if (isWasteSmall && (await stat(packs.pathOf(id))).mtimeMs >= cutoff) continue;

    for (const entry of needed) await writer.add(entry.name, treeOf(entry.root, entry.dagSize, packs.blocksOf(entry)));
    emptied.push(id);
    movedBytes += neededBytes;
    if (movedBytes >= PACK_SIZE) await removeEmptied();
  }
  await removeEmptied();
}
