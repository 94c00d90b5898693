import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { openSqlite } from './addon.ts';

export interface FolderLock {
  release(): void;
}

/**
 * Takes the data folder for this process, unless another has it. SQLite's file lock works on every platform and ends
 * with its process, so a crash leaves nothing stale behind, as a PID file would.
 */
export function tryLockFolder(folder: string): FolderLock | undefined {
  const sqlite = openSqlite(join(folder, 'lock'), { timeout: 0 });
  try {
    sqlite.exec('PRAGMA journal_mode = memory; BEGIN EXCLUSIVE');
    return { release: () => void sqlite.close() };
  } catch (error) {
    sqlite.close();
    if (error instanceof Sqlite.SqliteError && error.code === 'SQLITE_BUSY') return undefined;
    throw error;
  }
}
