import { existsSync } from 'node:fs';
import type Sqlite from 'better-sqlite3';
import { codeOf, OperatorError } from '../util/errors.ts';
import { openSqlite } from './addon.ts';
import { applyMigrations } from './migrations.ts';
import type { Bucket } from './model.ts';

/** `unreadable` includes a file in a folder where we may not make SQLite's side files. */
export type Origin = 'aricanduva' | 'taken-over' | 'other' | 'unreadable';

/** aricanduva's last connection may be just closing. */
const BUSY_TIMEOUT_MS = 2000;

/** Rows arrive in key order but are indexed by content, so a large database needs more than the usual cache. */
const CONVERSION_CACHE_KIB = 32 * 1024;

/** Changes nothing in the file. A connection that may write would fold the write-ahead log into it on closing. */
export function originOf(path: string, readonly = true): Origin {
  if (!existsSync(path)) return 'other';
  let sqlite: Sqlite.Database | undefined;
  try {
    sqlite = openSqlite(path, { readonly, timeout: BUSY_TIMEOUT_MS });
    const tables = sqlite.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
    if (tables.includes('takeover')) return sqlite.prepare('SELECT 1 FROM takeover').get() ? 'taken-over' : 'other';
    const hasKeys = sqlite.prepare("SELECT 1 FROM pragma_table_info('metadata') WHERE name = 'object_key'").get();
    return hasKeys ? 'aricanduva' : 'other';
  } catch (error) {
    if (error instanceof OperatorError) throw error;
    // With a rollback journal, nobody can read until a crashed transaction has been undone.
    if (readonly && codeOf(error) === 'SQLITE_READONLY_ROLLBACK') return originOf(path, false);
    return codeOf(error) === 'SQLITE_NOTADB' ? 'other' : 'unreadable';
  } finally {
    sqlite?.close();
  }
}

/**
 * Turns aricanduva's database into a catalog, in place and in one transaction, so that a crash leaves one or the
 * other. Buckets are like `template`, whatever their names. Returns the number of objects.
 */
export function convertDatabase(path: string, template: Bucket): number {
  const sqlite = openSqlite(path, { timeout: BUSY_TIMEOUT_MS });
  try {
    // Fails while any other program has the file open, even an idle one.
    sqlite.pragma('locking_mode = exclusive');
    sqlite.pragma('synchronous = full');
    sqlite.pragma(`cache_size = -${CONVERSION_CACHE_KIB}`);
    return sqlite.transaction(() => convert(sqlite, template)).exclusive();
  } finally {
    sqlite.close();
  }
}

function convert(sqlite: Sqlite.Database, { owner, createdAt: now, settings }: Bucket): number {
  const values = { owner, now, settings: JSON.stringify(settings) };
  const run = (sql: string): number => sqlite.prepare(sql).run(values).changes;
  applyMigrations(sqlite, 0);
  run('INSERT INTO takeover VALUES (@now)');
  run(`INSERT INTO buckets (name, owner, created_at, settings)
       SELECT bucket, @owner, coalesce(unixepoch(min(created_at)) * 1000, @now), @settings
       FROM metadata GROUP BY bucket`);
  run('INSERT INTO contents (cid, size) SELECT cid, max(size) FROM metadata GROUP BY cid');
  run("INSERT INTO forms (content_id, kind, state, since) SELECT id, 'published', 'inherited', @now FROM contents");
  run('INSERT INTO inherited_pins (cid) SELECT cid FROM contents');
  // The ETag stays the CID, as aricanduva had it, until the content has been read. No client takes that for an MD5.
  const objects = run(`
    INSERT INTO objects (bucket, key, content_id, form, size, etag, modified_at, owner, attributes)
    SELECT bucket, object_key, contents.id, 'published', contents.size, cid,
           coalesce(unixepoch(updated_at) * 1000, @now), @owner,
           json_object('description', json_object(
             'owner', @owner, 'headers', json_object('content-type', content_type), 'metadata', json_object()))
    FROM metadata JOIN contents USING (cid) ORDER BY bucket, object_key`);
  sqlite.exec('DROP TABLE metadata; DROP TABLE IF EXISTS _sqlx_migrations');
  return objects;
}
