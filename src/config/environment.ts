import { readFileSync } from 'node:fs';
import { codeOf, messageOf } from '../util/errors.ts';
import { closest } from '../util/suggest.ts';
import { decodeText, UNREADABLE } from '../util/text.ts';
import { parseEnvFile } from './env-file.ts';
import { type Environment, SettingError } from './load.ts';
import { SETTING_ENTRIES, variableOf } from './settings.ts';

/** What `import`, `backup` and `restore` read besides the settings. */
const COMMAND_VARIABLES = [
  'SOURCE_ACCESS_KEY',
  'SOURCE_SECRET_KEY',
  'SOURCE_SESSION_TOKEN',
  'SOURCE_REGION',
  'BACKUP_PASSPHRASE',
  'BACKUP_NOTIFY_URL',
];

const VARIABLES = [...SETTING_ENTRIES.map(([name]) => variableOf(name)), ...COMMAND_VARIABLES];
const CREDENTIALS = VARIABLES.filter((name) => /_(KEY|USERNAME|PASSWORD|PASSPHRASE|TOKEN|NOTIFY_URL)$/.test(name));
const KNOWN = [...VARIABLES, ...CREDENTIALS.map((name) => `${name}_FILE`), 'RUST_LOG'];

/** The variables in effect: the process's own, then those of the last file, and so on. Empty counts as not given. */
export function readEnvironment(own: Environment, files: string[], warn: (message: string) => void): Environment {
  const layers = [...files.map((file) => readEnvFile(file, warn)), own];
  const merged: Record<string, string | undefined> = {};
  for (const layer of layers) {
    for (const [name, value] of Object.entries(layer)) if (value) merged[name] = value;
  }
  for (const name of CREDENTIALS) {
    const layer = layers.findLast((each) => each[name] || each[`${name}_FILE`]);
    const file = layer?.[`${name}_FILE`];
    if (!file) continue;
    if (layer[name]) throw new SettingError(`${name} and ${name}_FILE are both set: expected only one.`);
    merged[name] = readSecret(file, `${name}_FILE`);
  }
  return merged;
}

/** A file may be shared with other programs, so a name that is not ours is no error. */
function readEnvFile(file: string, warn: (message: string) => void): Environment {
  const variables = parseEnvFile(readText(file, '--env-file'), file);
  const names = Object.keys(variables);
  for (const name of names.filter((each) => !KNOWN.includes(each))) {
    const meant = closest(name, KNOWN);
    if (meant) warn(`${name} in ${file} is not a setting, and is ignored. Did you mean ${meant}?`);
  }
  if (!names.some((name) => KNOWN.includes(name))) warn(`${file} holds no setting of pinbridge.`);
  return variables;
}

function readSecret(file: string, variable: string): string {
  const secret = readText(file, variable).trim();
  if (secret !== '' && !/[\r\n]/.test(secret) && !secret.includes(UNREADABLE)) return secret;
  throw new SettingError(`${variable} names ${file}: expected the value in it, alone on one line of UTF-8.`);
}

function readText(file: string, source: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    const reason = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new SettingError(`${source} names ${file}, which cannot be read: ${reason}.`);
  }
}
