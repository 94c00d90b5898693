import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test, vi } from 'vitest';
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

test('a write that comes in the next turn of the event loop joins the commit', async () => {
  // Or a slow machine would run out of the time for gathering.
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  const db = Database.open(newSettings());
  const commits: number[] = [];
  db.onCommit((writes) => commits.push(writes));
  const write = (peer: string) => db.write(() => db.run('INSERT INTO nodes VALUES (?)', peer));
  await Promise.all([write('a'), new Promise(setImmediate).then(() => write('b'))]);
  await write('c');
  clock.mockRestore();
  expect(commits).toEqual([2, 1]);
  db.close();
});

test("what is recalled follows our own commits and another process's, and a large answer or question is not kept", async () => {
  const settings = newSettings();
  const [db, other] = [Database.open(settings), Database.open(settings)];
  let loads = 0;
  const load = () => ++loads && db.column('SELECT peer_id FROM nodes');
  const recall = () => db.recall('peers', load, (peers) => peers.length < 2);
  expect([recall(), recall(), loads]).toEqual([[], [], 1]);
  await other.write(() => other.run("INSERT INTO nodes VALUES ('a')"));
  expect([recall(), recall(), loads]).toEqual([['a'], ['a'], 2]);
  await db.write(() => db.run("INSERT INTO nodes VALUES ('b')"));
  expect([recall(), recall(), loads]).toEqual([['a', 'b'], ['a', 'b'], 4]);
  const recallLong = () => db.recall('k'.repeat(60_000), () => ++loads);
  expect([recallLong(), recallLong()]).toEqual([5, 6]);
  for (const each of [db, other]) each.close();
});
