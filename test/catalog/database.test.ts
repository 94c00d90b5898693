import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Database } from '../../src/catalog/database.ts';
import { loadSettings } from '../../src/config/load.ts';
import { tempDir } from '../support/temp.ts';

const newSettings = () => loadSettings({}, { DATABASE_PATH: join(tempDir(), 'catalog.db') });

test('writes that start together share a commit, and one that throws is undone alone', async () => {
  const db = Database.open(newSettings());
  let commits = 0;
  db.onCommit(() => commits++);
  const outcomes = await Promise.allSettled(
    ['a', 'b', 'c'].map((peer) =>
      db.write(() => {
        db.run('INSERT INTO nodes VALUES (?)', peer);
        if (peer === 'b') throw new Error('changed its mind');
      }),
    ),
  );
  expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
  expect(db.column('SELECT peer_id FROM nodes')).toEqual(['a', 'c']);
  expect(commits).toBe(1);
  db.close();
});

test('only its owner may read a new catalog', () => {
  const settings = newSettings();
  Database.open(settings).close();
  expect(statSync(settings.databasePath).mode & 0o077).toBe(0);
});

test('a newer format is refused', () => {
  const settings = newSettings();
  Database.open(settings).close();
  new Sqlite(settings.databasePath).exec('PRAGMA user_version = 99').close();
  expect(() => Database.open(settings)).toThrow(/format version 99.*Upgrade pinbridge/);
});

test("another program's database is refused and left untouched", () => {
  const settings = newSettings();
  new Sqlite(settings.databasePath).exec('CREATE TABLE theirs (x)').close();
  const before = readFileSync(settings.databasePath);
  expect(() => Database.open(settings)).toThrow(/another program's database/);
  expect(readFileSync(settings.databasePath)).toEqual(before);
});
