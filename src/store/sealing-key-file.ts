import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SealingKey } from '../content/sealing/key.ts';
import { codeOf, messageOf, OperatorError } from '../util/errors.ts';
import { writeFileDurably } from '../util/files.ts';

const FILE_NAME = 'sealing.key';

/** For a new store. A key that is there already is kept: its operator brought it, or a first start was cut short. */
export async function provideSealingKey(dataDir: string): Promise<SealingKey> {
  const path = join(dataDir, FILE_NAME);
  const existing = await readKey(path);
  if (existing) return existing;
  const key = SealingKey.generate();
  await writeFileDurably(path, key.toFileText());
  return key;
}

/** For a restore. Another key that is there may be the only one to something, and is never replaced. */
export async function adoptSealingKey(dataDir: string, key: SealingKey): Promise<void> {
  const path = join(dataDir, FILE_NAME);
  const existing = await readKey(path);
  if (!existing) return writeFileDurably(path, key.toFileText());
  if (existing.recipient !== key.recipient) {
    throw new OperatorError(`${path} is another store's key, and was left as it is. Set DATA_DIR to an empty folder.`);
  }
}

/** For an existing store. A new key would make everything sealed so far unreadable, so none is ever made here. */
export async function loadSealingKey(dataDir: string, recipient: string): Promise<SealingKey> {
  const path = join(dataDir, FILE_NAME);
  const key = await readKey(path);
  if (key?.recipient === recipient) return key;
  throw new OperatorError(
    `${path} ${key ? `is another key (${key.recipient})` : 'is missing'}. Private objects can be read only with this ` +
      `store's own key, whose public half is ${recipient}. Put that file back from a backup.`,
  );
}

async function readKey(path: string): Promise<SealingKey | undefined> {
  try {
    return SealingKey.parse(await readFile(path, 'utf8'));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new OperatorError(
      `Cannot read the sealing key ${path}: ${messageOf(error)}. Check its permissions, or put it back from a backup.`,
    );
  }
}
