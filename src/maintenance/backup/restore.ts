import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { PlannedForm, Snapshot } from '../../catalog/snapshot.ts';
import type { Settings } from '../../config/settings.ts';
import type { SealingKey } from '../../content/sealing/key.ts';
import { Spool } from '../../content/spool/spool.ts';
import { blockOf, RAW } from '../../ipfs/block.ts';
import { adoptSealingKey } from '../../store/sealing-key-file.ts';
import { OperatorError } from '../../util/errors.ts';
import { moveIntoPlace, writeFileDurably } from '../../util/files.ts';
import { adoptNode, holdsOtherStore } from '../check/repair.ts';
import type { Site } from '../site.ts';
import { type BackupCopies, copiesFor } from './copies.ts';
import type { BackupFolder } from './folder.ts';
import { loadCatalog, withSnapshot } from './secrets.ts';

/** Names the snapshot for as long as its restore is not through. Only then may a restore meet a catalog. */
const MARKER_FILE = 'restore-unfinished';

/** The snapshot whose restore is to be continued, if any. Throws if the data folder has any other store. */
export async function findUnfinished({ dataDir, databasePath }: Settings): Promise<string | undefined> {
  const marker = join(dataDir, MARKER_FILE);
  if (existsSync(databasePath) && existsSync(marker)) return readFile(marker, 'utf8');
  if ([databasePath, `${databasePath}-wal`].some(existsSync) || (await Spool.holdsFiles(join(dataDir, 'spool')))) {
    throw new OperatorError(
      `${dataDir} holds a store, which a restore never overwrites. Set DATA_DIR to an empty folder, or mend this ` +
        'store with "pinbridge fsck --repair --from BACKUP".',
    );
  }
  return undefined;
}

/**
 * Lays down a store under a new id in which all content is lost, and leaves the rest to a repair. No root of the store
 * that was backed up is in it, so it can never unpin one. The caller holds the data folder's lock.
 */
export async function layDownStore(
  settings: Settings,
  { folder, name, key, copiesOf }: { folder: BackupFolder; name: string; key: SealingKey; copiesOf: BackupCopies },
): Promise<void> {
  const draft = `${settings.databasePath}.new`;
  await adoptSealingKey(settings.dataDir, key);
  await rm(`${draft}-journal`, { force: true });
  await loadCatalog(folder, name, key, draft);
  await withSnapshot(draft, async (snapshot) => {
    await snapshot.detach(randomBytes(8).toString('hex'));
    await planGroups(snapshot, copiesOf, settings.clusterApi ? settings.clusterReplicas : 0);
  });
  await writeFileDurably(join(settings.dataDir, MARKER_FILE), name);
  await moveIntoPlace(draft, settings.databasePath);
}

async function planGroups(snapshot: Snapshot, copiesOf: BackupCopies, replicas: number): Promise<void> {
  for (const needs of snapshot.needs()) {
    const forms = needs.flatMap((need): PlannedForm[] => {
      const copies = copiesFor(need, copiesOf);
      return [...new Set([...need.kinds, ...copies.map(({ kind }) => kind)])].map((kind) => {
        const copy = copies.find((candidate) => candidate.kind === kind);
        return { contentId: need.content.id, kind, cid: copy?.root ?? null, dagSize: copy?.dagSize ?? null };
      });
    });
    // A root that nobody has pinned, and so one that is safe to let go of.
    const root = blockOf(RAW, randomBytes(32)).cid.toString();
    const id = randomBytes(8).toString('hex');
    await snapshot.plan({ id, root, pinnedAt: Date.now(), replicas, shortSince: null }, forms);
  }
}

/** Gives a store that was just laid down its node, and the usual mirror folder only if nobody else can be using it. */
export async function settleOnNode(site: Site): Promise<void> {
  const { catalog, kubo, settings } = site;
  // Either the live store's node, for which the catalog comes with its mirror apart, or one that we chose before.
  if (catalog.identity.peerIds().includes(await kubo.peerId())) return;
  const isTaken = (await kubo.mfs.stat(`/${settings.folderPrefix}`)) !== undefined || (await holdsOtherStore(site));
  await adoptNode(site, isTaken);
}

export function finishRestore({ dataDir }: Settings): Promise<void> {
  return rm(join(dataDir, MARKER_FILE));
}
