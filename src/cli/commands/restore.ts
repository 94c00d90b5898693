import type { Settings } from '../../config/settings.ts';
import { type BackupCopies, withCopies } from '../../maintenance/backup/copies.ts';
import { BackupFolder } from '../../maintenance/backup/folder.ts';
import { findUnfinished, finishRestore, layDownStore, settleOnNode } from '../../maintenance/backup/restore.ts';
import { loadKey } from '../../maintenance/backup/secrets.ts';
import { Repair } from '../../maintenance/check/repair.ts';
import { formPages, type Site } from '../../maintenance/site.ts';
import { mirrorFolder } from '../../reconciler/mirror/folder.ts';
import { OperatorError } from '../../util/errors.ts';
import { print } from '../report/output.ts';
import { lockDataFolder } from '../service.ts';
import { EXIT_DAMAGE, onSite } from '../site.ts';
import { withNode, withReconciler } from '../with-store.ts';
import { passphraseOf, type SnapshotOptions } from './backup-options.ts';

export async function restore(settings: Settings, path: string, options: SnapshotOptions): Promise<void> {
  const unfinished = await findUnfinished(settings);
  if (unfinished && options.snapshot && options.snapshot !== unfinished) {
    throw new OperatorError(`${settings.dataDir} holds part of ${unfinished}. Finish that, or use an empty folder.`);
  }
  const folder = await BackupFolder.open(path);
  const name = await folder.choose(unfinished ?? options.snapshot);
  const key = await loadKey(folder, name, await passphraseOf(options));
  const { createdAt } = await folder.manifest(name);
  const ageSeconds = Math.max(0, Math.round((Date.now() - Date.parse(createdAt)) / 1000));
  console.error(
    `This backup is ${describeAge(ageSeconds)} old (${createdAt}). Objects that were deleted or made private since ` +
      'come back as they were, and so do access keys.',
  );

  const lock = lockDataFolder(settings);
  if (!lock) throw new OperatorError(`Another pinbridge is using the data folder ${settings.dataDir}. Stop it first.`);
  const { objects, lost, mirror } = await withCopies(folder, key, settings.dataDir, async (copiesOf) => {
    try {
      if (!(await findUnfinished(settings))) await layDownStore(settings, { folder, name, key, copiesOf });
    } finally {
      lock.release();
    }
    await withNode(settings, onSite(settings, settleOnNode));
    return withReconciler(
      settings,
      onSite(settings, (site) => fill(site, copiesOf)),
    );
  });

  if (lost === 0) await finishRestore(settings);
  else process.exitCode = EXIT_DAMAGE;
  print(options, { snapshot: name, createdAt, ageSeconds, objects, lost, mirror }, () =>
    [
      `Restored into ${settings.dataDir}. Objects: ${objects}. The mirror is at ${mirror}.`,
      lost === 0
        ? 'Start it with "pinbridge run".'
        : `Objects that the backup cannot provide: ${lost}. "pinbridge fsck" names them. The rest can be served.`,
    ].join('\n'),
  );
}

async function fill(site: Site, backup: BackupCopies): Promise<{ objects: number; lost: number; mirror: string }> {
  const { catalog } = site;
  await new Repair(site, { backup }).finish();
  let lost = 0;
  for (const forms of formPages(catalog)) {
    for (const { content, kind } of forms.filter(({ state }) => state === 'lost')) {
      for (const _ref of catalog.objects.refsOf(content.id, kind)) lost++;
    }
  }
  return { objects: catalog.upkeep.totals().objects - lost, lost, mirror: mirrorFolder(site) };
}

function describeAge(seconds: number): string {
  const units = [
    ['day', 86_400],
    ['hour', 3600],
    ['minute', 60],
  ] as const;
  const [unit, length] = units.find(([, length]) => seconds >= 2 * length) ?? ['second', 1];
  return new Intl.NumberFormat('en', { style: 'unit', unit, unitDisplay: 'long' }).format(Math.floor(seconds / length));
}
