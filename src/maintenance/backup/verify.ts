import { join } from 'node:path';
import { BadCopyError, readCopy } from '../check/sources.ts';
import type { ShowProgress } from '../site.ts';
import { Missing } from './backup.ts';
import { copiesFor, withCopies } from './copies.ts';
import { type BackupFolder, NAMES_FILE } from './folder.ts';
import { loadCatalog, loadKey, withSnapshot } from './secrets.ts';

const MAX_FAULTS = 20;

export interface Verdict {
  snapshot: string;
  objects: number;
  missing: Missing;
  /** The first few, each of which names its pack. */
  faults: string[];
}

/** Reads everything that a restore of this snapshot would, and decrypts what is sealed. It needs no store or node. */
export async function verify(
  folder: BackupFolder,
  name: string,
  options: { passphrase: string | undefined; scratchParent: string; progress: ShowProgress },
): Promise<Verdict> {
  const key = await loadKey(folder, name, options.passphrase);
  await folder.checkedFile(name, NAMES_FILE);
  return withCopies(folder, key, options.scratchParent, async (copiesOf, scratch) => {
    const path = join(scratch, 'catalog.db');
    await loadCatalog(folder, name, key, path);
    return withSnapshot(path, async (snapshot) => {
      const missing = new Missing();
      const faults: string[] = [];
      const total = snapshot.countContents();
      let done = 0;
      for (const needs of snapshot.needs()) {
        for (const need of needs) {
          const copies = copiesFor(need, copiesOf);
          try {
            if (copies.length === 0) throw new BadCopyError('a content is in no pack');
            for (const copy of copies) for await (const _chunk of readCopy(copy, need.content.size, key));
          } catch (error) {
            if (!(error instanceof BadCopyError)) throw error;
            missing.add(snapshot, need.content.id);
            if (faults.length < MAX_FAULTS && !faults.includes(error.message)) faults.push(error.message);
          }
          options.progress(`Reading content: ${++done} of ${total}`, done / total);
        }
      }
      return { snapshot: name, objects: snapshot.upkeep.totals().objects, missing, faults };
    });
  });
}
