import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { PLACE_BOUND_TABLES, Snapshot } from '../../src/catalog/snapshot.ts';
import { tempDir } from '../support/temp.ts';

const KEPT_TABLES = [
  ...['store', 'upkeep', 'totals', 'usage'],
  ...['buckets', 'keys', 'grants', 'hosts', 'objects', 'contents', 'outlines', 'purges'],
  // By which a restore knows that it is beside the live store.
  'nodes',
];

test('a restore either keeps or empties each table of the schema', () => {
  const path = join(tempDir('catalog'), 'catalog.db');
  new Snapshot(path).close();
  const sqlite = new Sqlite(path);
  const tables = sqlite.prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'");
  expect(tables.pluck().all().sort()).toEqual([...KEPT_TABLES, ...PLACE_BOUND_TABLES].sort());
  sqlite.close();
});
