import { appendFile, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { tryLockFolder } from '../../catalog/lock.ts';
import type { Snapshot } from '../../catalog/snapshot.ts';
import { OperatorError } from '../../util/errors.ts';
import { type Site, withLease } from '../site.ts';
import { ContentCopier } from './copy-content.ts';
import { BackupFolder, NAMES_FILE } from './folder.ts';
import { PackWriter } from './packs.ts';
import { prune } from './prune.ts';
import { withScratch } from './scratch.ts';
import { saveSecrets, withSnapshot } from './secrets.ts';

const MAX_NAMED_KEYS = 100;

export interface BackupOptions {
  passphrase: string | undefined;
  /** For how long snapshots are kept. Without it, all are. */
  keepMs: number | undefined;
}

/** Contents that cannot be read, and the first of their keys. */
export class Missing {
  contents = 0;
  readonly keys: string[] = [];

  add(snapshot: Snapshot, contentId: number): void {
    this.contents++;
    this.keys.push(...snapshot.keysOf(contentId, MAX_NAMED_KEYS - this.keys.length));
  }
}

export interface BackupResult {
  snapshot: string;
  objects: number;
  copied: { contents: number; bytes: number };
  missing: Missing;
  /** Snapshots that had expired. */
  pruned: string[];
}

/** Adds a snapshot of a store, which may be serving, to a backup folder. Only content that is not there yet is copied. */
export async function backUp(site: Site, path: string, { passphrase, keepMs }: BackupOptions): Promise<BackupResult> {
  const { store, catalog, settings, progress } = site;
  await mkdir(path, { recursive: true, mode: 0o700 });
  const lock = tryLockFolder(path);
  if (!lock) throw new OperatorError(`Another pinbridge is using ${path}. Wait for it, or choose another folder.`);
  try {
    const folder = await BackupFolder.openToWrite(path, store.sealingKey.recipient);
    return await withScratch(settings.dataDir, (scratch) =>
      folder.withIndex(scratch, async (index) => {
        const writer = new PackWriter(folder.packs);
        const copier = new ContentCopier(site, index, writer);
        const missing = new Missing();
        const catalogPath = join(scratch, 'catalog.db');
        const at = new Date();
        let objects = 0;

        const snapshot = await folder.addSnapshot(at, async (draft) => {
          await withLease(catalog, async () => {
            progress('Taking a snapshot of the catalog');
            catalog.copyTo(catalogPath);
            await withSnapshot(catalogPath, async (copy) => {
              await copyContents(site, copy, copier, join(draft, NAMES_FILE), missing).finally(() => writer.finish());
              objects = copy.upkeep.totals().objects;
            });
          });
          const secrets = await saveSecrets(draft, store.sealingKey, catalogPath, passphrase);
          return { objects, missing: missing.contents, ...secrets };
        });

        // An older snapshot may be the last one that has what is missing.
        const isComplete = missing.contents === 0;
        if (isComplete) await catalog.write(() => catalog.upkeep.noteBackup(at.getTime()));
        const pruned = isComplete && keepMs !== undefined ? await prune(folder, index, snapshot, keepMs, progress) : [];
        return { snapshot, objects, copied: copier.copied, missing, pruned };
      }),
    );
  } finally {
    lock.release();
  }
}

async function copyContents(
  { catalog, progress }: Site,
  snapshot: Snapshot,
  copier: ContentCopier,
  namesPath: string,
  missing: Missing,
): Promise<void> {
  if (snapshot.hasUnreadInheritance()) {
    throw new OperatorError('The takeover from aricanduva is not through. Let the server run until its backlog is 0.');
  }
  const mayBePrivate = snapshot.isInReview();
  const total = snapshot.countContents();
  let done = 0;
  await writeFile(namesPath, '', { mode: 0o600 });
  for (const needs of snapshot.needs()) {
    let names = '';
    for (const { content, kinds } of needs) {
      let isThere = false;
      for (const kind of kinds) {
        const entry = await copier.provide(content, kind, mayBePrivate);
        if (entry) names += `${entry.name}\n`;
        isThere ||= entry !== undefined;
      }
      if (!isThere) {
        // An erasure does not wait for us. Then the snapshot does without those objects, as the store now does.
        const isErased = catalog.forms.of(content.id).every(({ state }) => state === 'unneeded');
        if (isErased) await snapshot.dropObjectsOf(content.id);
        else missing.add(snapshot, content.id);
      }
      progress(`Copying content: ${++done} of ${total}`, done / total);
    }
    await appendFile(namesPath, names);
  }
}
