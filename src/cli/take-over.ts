import { constants, existsSync } from 'node:fs';
import { access, chmod, copyFile, mkdir, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ROOT_OWNER } from '../access/caller.ts';
import { convertDatabase, originOf } from '../catalog/aricanduva.ts';
import { tryLockFolder } from '../catalog/lock.ts';
import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import { emptyBucket } from '../store/buckets.ts';
import { codeOf, messageOf, OperatorError } from '../util/errors.ts';
import { moveIntoPlace } from '../util/files.ts';

/** After an unclean stop, the newest rows are in the write-ahead log alone. */
const DATABASE_PARTS = ['', '-wal'];

/** Makes aricanduva's database our catalog, if that is what the settings lead to. The node is not needed. */
export async function takeOver(settings: Settings, log: Logger): Promise<void> {
  const origin = originOf(settings.databasePath);
  if (origin === 'other') return;
  await requireWritable(settings);
  if (origin === 'unreadable') return;
  if (origin === 'aricanduva') await convert(settings, log);
  explainDifferences(settings, log);
}

async function convert({ dataDir, databasePath }: Settings, log: Logger): Promise<void> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 });
  const lock = tryLockFolder(dataDir);
  if (!lock) throw new OperatorError(`Another pinbridge is taking over ${databasePath}. Let it finish.`);
  try {
    if (originOf(databasePath) !== 'aricanduva') return;
    log.info(`Taking over aricanduva's database ${databasePath}`);
    const copy = `${databasePath}.aricanduva`;
    await keepCopy(databasePath, copy);
    // It is about to hold secrets.
    for (const part of DATABASE_PARTS) if (existsSync(databasePath + part)) await chmod(databasePath + part, 0o600);
    const objects = convertDatabase(databasePath, emptyBucket('', ROOT_OWNER));
    log.info({ objects, copy }, "Took over aricanduva's objects. Their MD5s and pins follow in the background");
  } catch (error) {
    const advice = codeOf(error) === 'SQLITE_BUSY' ? 'Stop aricanduva first' : 'Mend that and start again';
    throw new OperatorError(`Cannot take over ${databasePath}: ${messageOf(error)}. ${advice}. Nothing is lost.`);
  } finally {
    lock.release();
  }
}

/** Made afresh on every attempt, since aricanduva may have run in between. The original is whole all the while. */
async function keepCopy(path: string, copy: string): Promise<void> {
  for (const part of [...DATABASE_PARTS, '-shm']) await rm(copy + part, { force: true });
  // The main file comes last, so that a copy that is there is complete.
  for (const part of [...DATABASE_PARTS].reverse().filter((part) => existsSync(path + part))) {
    await copyFile(path + part, `${copy}.new`, constants.COPYFILE_FICLONE);
    await moveIntoPlace(`${copy}.new`, copy + part);
  }
}

/** aricanduva's image runs as root, and ours does not. */
async function requireWritable({ databasePath }: Settings): Promise<void> {
  const folder = dirname(databasePath);
  for (const path of [folder, ...[...DATABASE_PARTS, '-shm'].map((part) => databasePath + part)].filter(existsSync)) {
    await access(path, constants.R_OK | constants.W_OK).catch(() => {
      const user = `${process.getuid?.()}:${process.getgid?.()}`;
      throw new OperatorError(
        `Cannot write ${path} as user ${user}. Make the volume writable and this user's, by running as root: ` +
          `chown -R ${user} ${folder} && chmod -R u+rwX ${folder}`,
      );
    });
  }
}

function explainDifferences({ gateway, mode, authAccessKey, allowAnonymous }: Settings, log: Logger): void {
  if (gateway === undefined && mode !== 'proxy') {
    log.warn(
      'Unlike aricanduva, pinbridge has no default gateway, and sends every client the bytes. ' +
        'GATEWAY=https://dweb.link restores the old redirects, and MODE=proxy ends this message',
    );
  }
  if (authAccessKey === undefined && !allowAnonymous) {
    log.warn(
      'Unlike aricanduva, pinbridge wants signed requests even when no key is set. ' +
        'ALLOW_ANONYMOUS=true restores open access, and setting AUTH_ACCESS_KEY and AUTH_SECRET_KEY ends this message',
    );
  }
}
