import { readdirSync, readFileSync } from 'node:fs';
import type Sqlite from 'better-sqlite3';
import { OperatorError } from '../util/errors.ts';

const SCHEMA_FOLDER = new URL('../../schema/', import.meta.url);

/** "PinB", so that another program's database is never taken for a catalog. */
const APPLICATION_ID = 0x50696e42;

function migrationFiles(): string[] {
  return readdirSync(SCHEMA_FOLDER)
    .filter((name) => name.endsWith('.sql'))
    .sort();
}

/** The catalog's format version, which is the number of migrations applied. Refuses what we could not read. */
export function checkVersion(sqlite: Sqlite.Database): number {
  const isOurs = sqlite.pragma('application_id', { simple: true }) === APPLICATION_ID;
  const isEmpty = sqlite.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
  if (!isOurs && !isEmpty) {
    throw new OperatorError(
      `${sqlite.name} is another program's database and was left as it is. Point DATABASE_PATH at another file.`,
    );
  }
  const version = Number(sqlite.pragma('user_version', { simple: true }));
  const known = migrationFiles().length;
  if (version > known) {
    throw new OperatorError(
      `${sqlite.name} has format version ${version}, and this pinbridge reads up to ${known}. Upgrade pinbridge.`,
    );
  }
  return version;
}

export function migrate(sqlite: Sqlite.Database): void {
  if (checkVersion(sqlite) === migrationFiles().length) return;
  sqlite
    // Asked again under the write lock, since a command beside us may have got here first.
    .transaction(() => applyMigrations(sqlite, checkVersion(sqlite)))
    .immediate();
}

/** For use within a transaction. */
export function applyMigrations(sqlite: Sqlite.Database, fromVersion: number): void {
  const files = migrationFiles();
  for (const name of files.slice(fromVersion)) sqlite.exec(readFileSync(new URL(name, SCHEMA_FOLDER), 'utf8'));
  sqlite.pragma(`application_id = ${APPLICATION_ID}`);
  sqlite.pragma(`user_version = ${files.length}`);
}
