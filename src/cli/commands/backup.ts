import { existsSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import type { Settings } from '../../config/settings.ts';
import { parseDuration } from '../../config/units.ts';
import { backUp, type Missing } from '../../maintenance/backup/backup.ts';
import { BackupFolder } from '../../maintenance/backup/folder.ts';
import { verify } from '../../maintenance/backup/verify.ts';
import { BadCopyError } from '../../maintenance/check/sources.ts';
import { codeOf, messageOf, OperatorError } from '../../util/errors.ts';
import { Progress, print, printable } from '../report/output.ts';
import { EXIT_DAMAGE, onSite } from '../site.ts';
import { withNode } from '../with-store.ts';
import { passphraseOf, type SnapshotOptions } from './backup-options.ts';

const NOTIFY_TIMEOUT_MS = 15_000;

interface BackupOptions extends SnapshotOptions {
  keep?: string;
  notify?: string;
  verify?: boolean;
}

/** Takes the settings unread, so that a bad one is a failure to notify of like any other. */
export async function backup(readSettings: () => Settings, path: string, options: BackupOptions): Promise<void> {
  const url = notifyUrlOf(options);
  const task = `pinbridge backup${options.verify ? ' --verify' : ''} of ${path} on ${hostname()}`;
  try {
    const missing = await (options.verify ? runVerify : runBackup)(readSettings(), path, options);
    if (missing.contents === 0) return;
    process.exitCode = EXIT_DAMAGE;
    await notify(url, `${task} is incomplete. Contents that cannot be read: ${missing.contents}.`);
  } catch (error) {
    await notify(url, `${task} failed: ${messageOf(error)}`);
    if (codeOf(error) === undefined && !(error instanceof BadCopyError)) throw error;
    throw new OperatorError(`${messageOf(error)}. Check the backup folder and its disk, and repeat this command.`);
  }
}

async function runBackup(settings: Settings, path: string, options: BackupOptions): Promise<Missing> {
  if (options.snapshot !== undefined) throw new OperatorError('--snapshot works only with --verify.');
  const keepMs = options.keep === undefined ? undefined : parseDuration(options.keep);
  if (options.keep !== undefined && keepMs === undefined) {
    throw new OperatorError(`--keep cannot be "${options.keep}": expected a duration such as 28d.`);
  }
  const passphrase = await passphraseOf(options);
  const result = await withNode(
    settings,
    onSite(settings, (site) => backUp(site, path, { passphrase, keepMs })),
  );

  const { snapshot, objects, copied, missing, pruned } = result;
  print(options, result, () =>
    [
      `Wrote the snapshot ${snapshot}. Objects: ${objects}. New contents: ${copied.contents} (${copied.bytes} bytes).`,
      ...pruned.map((name) => `Removed the expired snapshot ${name}.`),
      ...describeMissing(missing, 'The backup lacks them. Run "pinbridge fsck --deep --repair".'),
    ].join('\n'),
  );
  return missing;
}

async function runVerify({ dataDir }: Settings, path: string, options: BackupOptions): Promise<Missing> {
  const folder = await BackupFolder.open(path);
  const progress = new Progress();
  const verdict = await verify(folder, await folder.choose(options.snapshot), {
    passphrase: await passphraseOf(options),
    scratchParent: existsSync(dataDir) ? dataDir : tmpdir(),
    progress: progress.show.bind(progress),
  }).finally(() => progress.end());

  const { snapshot, objects, missing, faults } = verdict;
  print(options, verdict, () =>
    [
      `The snapshot ${snapshot} is ${missing.contents === 0 ? 'whole' : 'damaged'}. Objects: ${objects}.`,
      ...faults,
      ...describeMissing(missing, 'Move any damaged pack out of the folder, and back up again.'),
    ].join('\n'),
  );
  return missing;
}

function describeMissing({ contents, keys }: Missing, advice: string): string[] {
  if (contents === 0) return [];
  return [`Contents that cannot be read: ${contents}. ${advice}`, ...keys.map((key) => `  ${printable(key)}`)];
}

function notifyUrlOf(options: BackupOptions): URL | undefined {
  const text = options.notify || options.env.BACKUP_NOTIFY_URL;
  if (!text) return undefined;
  if (/^https?:\/\//.test(text) && URL.canParse(text)) return new URL(text);
  throw new OperatorError('BACKUP_NOTIFY_URL (--notify) is not an http or https URL.');
}

/** Plain text, which ntfy shows as it is. The URL is a secret, and is never printed. */
async function notify(target: URL | undefined, message: string): Promise<void> {
  if (!target) return;
  try {
    // `fetch` refuses a URL with a password in it.
    const credentials = Buffer.from(decodeURIComponent(`${target.username}:${target.password}`));
    const response = await fetch(target.origin + target.pathname + target.search, {
      method: 'POST',
      headers: credentials.length > 1 ? { authorization: `Basic ${credentials.toString('base64')}` } : {},
      body: message,
      signal: AbortSignal.timeout(NOTIFY_TIMEOUT_MS),
    });
    await response.body?.cancel();
    if (!response.ok) throw new Error(`it was answered with ${response.status}`);
  } catch (error) {
    console.error(`pinbridge: The notification to ${target.host} failed too: ${messageOf(error)}`);
  }
}
