import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import Sqlite from 'better-sqlite3';
import { codeOf, messageOf, OperatorError } from '../util/errors.ts';

/** The first call loads the native addon, which npm may not have built, or built for another version of Node. */
export function openSqlite(path: string, options: Sqlite.Options): Sqlite.Database {
  try {
    return new Sqlite(path, options);
  } catch (error) {
    const isMissing = messageOf(error).startsWith('Could not locate the bindings file');
    if (!isMissing && codeOf(error) !== 'ERR_DLOPEN_FAILED') throw error;
    const cause = isMissing ? 'is missing, because npm did not run its install script' : 'does not fit this Node';
    const folder = dirname(createRequire(import.meta.url).resolve('better-sqlite3/package.json'));
    throw new OperatorError(`SQLite's addon ${cause}. To get it, run: npm run install --prefix "${folder}"`);
  }
}
