import { formatAge, type StoreFigures } from '../../report/figures.ts';
import { roundSize } from '../../report/output.ts';
import { Check, type Finding } from './finding.ts';

/** Below the first, a video no longer fits both in the spool and on the node. */
const DISK_BROKEN_BYTES = 200 * 2 ** 20;
const DISK_LOW_BYTES = 2 * 2 ** 30;

const BACKLOG_SLOW_SECONDS = 10 * 60;
const SPOOL_FULL_SHARE = 0.9;
const BACKUP_STALE_MS = 7 * 86_400_000;

const [disk, backlog, damage, backup] = [
  new Check('disk'),
  new Check('backlog'),
  new Check('damage'),
  new Check('backup'),
];

export function checkStorage(figures: StoreFigures): Finding[] {
  return [checkDisk(figures), checkBacklog(figures), checkDamage(figures), checkBackup(figures)];
}

function checkDisk({ diskFreeBytes }: StoreFigures): Finding {
  const message = `${roundSize(diskFreeBytes)} is free for the data folder.`;
  if (diskFreeBytes >= DISK_LOW_BYTES) return disk.ok(message);
  const fix = 'Make room, or move DATA_DIR to a larger disk. "pinbridge gc" frees what was deleted.';
  return disk[diskFreeBytes < DISK_BROKEN_BYTES ? 'broken' : 'advice'](message, fix);
}

function checkBacklog({ backlog: { objects, bytes, oldestSeconds }, spool }: StoreFigures): Finding {
  if (objects === 0) return backlog.ok('Everything is pinned.');
  const message = `${objects} to pin (${roundSize(bytes)}), the oldest for ${formatAge(oldestSeconds * 1000)}.`;
  const fix = "That is normal after an import. If it does not shrink, the server's log says what holds it up.";
  if (spool.bytes > spool.limit * SPOOL_FULL_SHARE) {
    return backlog.broken(
      `The spool is full, so uploads are refused. ${message}`,
      'Bring the node back, or raise SPOOL_LIMIT.',
    );
  }
  return oldestSeconds < BACKLOG_SLOW_SECONDS ? backlog.ok(message) : backlog.advice(message, fix);
}

function checkDamage({ damaged }: StoreFigures): Finding {
  if (damaged === 0) return damage.ok('None is known.');
  return damage.broken(`The node has lost or damaged ${damaged} of the files.`, 'Run "pinbridge fsck".');
}

function checkBackup({ lastBackupAt }: StoreFigures): Finding {
  const fix = 'Run "pinbridge backup" every day, and keep the result on another machine.';
  if (lastBackupAt === null) return backup.advice('None has been made.', fix);
  const age = Date.now() - Date.parse(lastBackupAt);
  const message = `The last was made ${formatAge(age)} ago.`;
  return age < BACKUP_STALE_MS ? backup.ok(message) : backup.advice(message, fix);
}
