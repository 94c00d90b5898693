import { readFile } from 'node:fs/promises';
import type { Environment } from '../../config/load.ts';
import { messageOf, OperatorError } from '../../util/errors.ts';
import { decodeText } from '../../util/text.ts';
import type { OutputOptions } from '../report/output.ts';

export interface SnapshotOptions extends OutputOptions {
  snapshot?: string;
  passphraseFile?: string;
  env: Environment;
}

/** There is no flag for the passphrase itself, which every user of the machine could read there. */
export async function passphraseOf({ passphraseFile: path, env }: SnapshotOptions): Promise<string | undefined> {
  if (path === undefined) return env.BACKUP_PASSPHRASE || undefined;
  const bytes = await readFile(path).catch((error) => {
    throw new OperatorError(`Cannot read the passphrase: ${messageOf(error)}.`);
  });
  const passphrase = decodeText(bytes).split('\n')[0]?.trim();
  if (!passphrase) throw new OperatorError(`The first line of ${path} is empty. Put the passphrase there.`);
  return passphrase;
}
