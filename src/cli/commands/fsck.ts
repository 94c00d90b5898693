import { once } from 'node:events';
import type { Settings } from '../../config/settings.ts';
import { withCopies } from '../../maintenance/backup/copies.ts';
import { BackupFolder } from '../../maintenance/backup/folder.ts';
import { check } from '../../maintenance/check/check.ts';
import { type Finding, isDamage, type Problem, problemsOf } from '../../maintenance/check/findings.ts';
import { Repair, type RepairOptions } from '../../maintenance/check/repair.ts';
import type { Site } from '../../maintenance/site.ts';
import { OperatorError } from '../../util/errors.ts';
import { type OutputOptions, Progress, printable } from '../report/output.ts';
import { EXIT_DAMAGE, onSite } from '../site.ts';
import { withNode, withReconciler } from '../with-store.ts';

interface FsckOptions extends OutputOptions {
  deep?: boolean;
  repair?: boolean;
  from?: string;
  removeUnknownPins?: boolean;
}

export async function fsck(settings: Settings, options: FsckOptions): Promise<void> {
  if (!options.repair && (options.removeUnknownPins || options.from !== undefined)) {
    throw new OperatorError('--from and --remove-unknown-pins work only with --repair.');
  }
  const damage = options.repair
    ? await withReconciler(
        settings,
        onSite(settings, (site) => repairFrom(site, options)),
      )
    : await withNode(
        settings,
        onSite(settings, (site) => checkOnly(site, options)),
      );
  if (damage > 0) process.exitCode = EXIT_DAMAGE;
}

async function checkOnly(site: Site, { deep = false, json }: FsckOptions): Promise<number> {
  const found = new ProblemList(site, json && '{"problems": [');
  for await (const findings of check(site, { deep })) await found.add(findings);

  const verdict =
    found.damage > 0
      ? `Problems found: ${found.damage}. "pinbridge fsck${deep ? ' --deep' : ''} --repair" mends what it can.`
      : `No damage found.${deep ? '' : ' To read every byte on the node too, add --deep.'}`;
  console.log(json ? `\n], "ok": ${found.damage === 0}}` : verdict);
  return found.damage;
}

async function repairFrom(site: Site, options: FsckOptions): Promise<number> {
  const { from, removeUnknownPins } = options;
  if (from === undefined) return checkAndRepair(site, options, { removeUnknownPins });
  return withCopies(await BackupFolder.open(from), site.store.sealingKey, site.settings.dataDir, (backup) =>
    checkAndRepair(site, options, { removeUnknownPins, backup }),
  );
}

async function checkAndRepair(site: Site, { deep = false, json }: FsckOptions, how: RepairOptions): Promise<number> {
  const repair = new Repair(site, how);
  const found = new ProblemList(site, json && '{"problems": [');
  for await (const findings of check(site, { deep })) {
    await found.add(findings);
    if (findings[0]?.problem === 'catalog-damaged') {
      throw new OperatorError('The catalog is damaged, so nothing was changed. Use "pinbridge restore" on a backup.');
    }
    await repair.note(findings);
  }
  await repair.finish();

  // The catalog now knows of all damage, so the node need not be read again.
  const left = new ProblemList(site, json && '\n], "remaining": [', 'still ');
  for await (const findings of check(site, { deep: false })) await left.add(findings);

  const verdict =
    left.damage > 0
      ? `Problems that remain: ${left.damage}. For lost content, give a backup with --from, or upload it again.`
      : `No damage remains. Problems mended: ${found.damage}.`;
  console.log(json ? `\n], "ok": ${left.damage === 0}}` : verdict);
  return left.damage;
}

/** Prints problems as they are found, since there may be one for each of a million keys. */
class ProblemList {
  damage = 0;
  private separator = '\n  ';

  constructor(
    private readonly site: Site,
    private readonly jsonOpening: string | false | undefined,
    private readonly label = '',
  ) {
    if (jsonOpening) process.stdout.write(jsonOpening);
  }

  async add(findings: Finding[]): Promise<void> {
    if (findings.length > 0) new Progress().end();
    for (const finding of findings) {
      for (const problem of problemsOf(this.site.catalog, finding)) {
        if (isDamage(problem)) this.damage++;
        if (!process.stdout.write(this.format(problem))) await once(process.stdout, 'drain');
        this.separator = ',\n  ';
      }
    }
  }

  private format(problem: Problem): string {
    if (this.jsonOpening) return this.separator + JSON.stringify(problem);
    const place = problem.key === undefined ? '' : ` ${problem.bucket}/${problem.key}`;
    return `${printable(`${this.label}${problem.problem}${place}: ${problem.detail}`)}\n`;
  }
}
