import { readFile } from 'node:fs/promises';
import { messageOf, OperatorError } from '../util/errors.ts';
import type { OutputOptions } from './output.ts';

export interface SnapshotOptions extends OutputOptions {
  snapshot?: string;
  passphraseFile?: string;
}

/** There is no flag for the passphrase itself, which every user of the machine could read there. */
export async function passphraseOf({ passphraseFile: path }: SnapshotOptions): Promise<string | undefined> {
  if (path === undefined) return process.env.BACKUP_PASSPHRASE || undefined;
  const text = await readFile(path, 'utf8').catch((error) => {
    throw new OperatorError(`Cannot read the passphrase: ${messageOf(error)}.`);
  });
  const [passphrase] = text.split(/\r?\n/);
  if (!passphrase) throw new OperatorError(`The first line of ${path} is empty. Put the passphrase there.`);
  return passphrase;
}
