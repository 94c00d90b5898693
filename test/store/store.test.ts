import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { afterEach, expect, test } from 'vitest';
import { withStore } from '../../src/cli/with-store.ts';
import { SealingKey } from '../../src/content/sealing/key.ts';
import { cidOf } from '../support/kubo.ts';
import { freePort } from '../support/port.ts';
import { bodyOf, startService, type TestService } from '../support/service.ts';
import { until } from '../support/wait.ts';

const MiB = 2 ** 20;
const noNode = { rpcUrl: `http://127.0.0.1:${await freePort()}` };
const description = { owner: 'root', headers: {}, metadata: {} };
let service: TestService;
const reopen = () => startService(noNode, { DATA_DIR: service.settings.dataDir });

afterEach(() => service.stop());

test.each([
  ['whole leaves', [2 * MiB, MiB, 5]],
  ['parts that end within a leaf', [MiB + 1, 7, 0, 2 * MiB]],
  ['an empty last part', [MiB, 0]],
  ['one empty part', [0]],
])('a multipart upload of %s has the standard CID', async (_name, sizes) => {
  service = await startService(noNode);
  const { uploads } = service.store;
  const bodies = sizes.map((size) => randomBytes(size));
  const upload = await uploads.create({ bucket: 'media', key: 'k', description });
  await Promise.all(bodies.map((bytes, index) => uploads.putPart(upload, index + 1, bodyOf(bytes))));
  const { content } = await uploads.complete(upload, { parts: uploads.parts(upload) });
  expect(content.cid).toBe(await cidOf(Buffer.concat(bodies)));
  expect((await service.read('k')).equals(Buffer.concat(bodies))).toBe(true);
});

test('an upload expires after a day idle, and its parts leave the spool', async () => {
  service = await startService(noNode);
  const { uploads } = service.store;
  const [idle, active] = await Promise.all(
    ['idle', 'active'].map((key) => uploads.create({ bucket: 'media', key, description })),
  );
  await uploads.putPart(idle, 1, bodyOf(randomBytes(MiB)));
  const sqlite = new Sqlite(service.settings.databasePath);
  const age = sqlite.prepare('UPDATE uploads SET active_at = active_at - ? * 3600000 WHERE id = ?');
  age.run(23, active.id);
  age.run(24, idle.id);
  sqlite.close();
  await until(() => service.spoolFiles().length === 0);
  expect(() => uploads.require(idle)).toThrow(/does not exist/);
  expect(uploads.require(active).id).toBe(active.id);
});

test('a start removes spool files that no row names, and keeps the others', async () => {
  service = await startService(noNode);
  await service.put('k', 'kept');
  const files = service.spoolFiles();
  await service.stop();
  writeFileSync(join(service.settings.dataDir, 'spool', 'f'.repeat(24)), 'left by a crash');
  service = await reopen();
  expect(service.spoolFiles()).toEqual(files);
  expect(`${await service.read('k')}`).toBe('kept');
});

test('a command beside the server can store bytes, even while the server restarts', async () => {
  service = await startService(noNode);
  async function* chunks() {
    yield Buffer.alloc(MiB, 1);
    await service.stop();
    service = await reopen();
    yield Buffer.alloc(5, 1);
  }
  const ref = { bucket: 'media', key: 'k' };
  await withStore(service.settings, (guest) =>
    guest.objects.put(ref, description, { size: MiB + 5, chunks: chunks() }),
  );
  expect((await service.read('k')).equals(Buffer.alloc(MiB + 5, 1))).toBe(true);
  await service.remove('k');
  await until(() => service.spoolFiles().length === 0);
});

test('a damaged spool file is an error and never bytes', async () => {
  service = await startService(noNode);
  await service.put('k', 'right');
  writeFileSync(join(service.settings.dataDir, 'spool', service.spoolFiles()[0]), 'wrong');
  await expect(service.read('k')).rejects.toMatchObject({ reason: 'unreadable' });
});

test('a spool without its catalog stops the start', async () => {
  service = await startService(noNode);
  await service.put('k', 'the only copy');
  await service.stop();
  const { dataDir } = service.settings;
  const mistaken = startService(noNode, { DATA_DIR: dataDir, DATABASE_PATH: join(dataDir, 'typo.db') });
  await expect(mistaken).rejects.toThrow(/holds content, but the catalog/);
  service = await reopen();
  expect(`${await service.read('k')}`).toBe('the only copy');
});

test('a missing, wrong or garbled sealing key stops the start, and is never replaced', async () => {
  service = await startService(noNode);
  await service.stop();
  const path = join(service.settings.dataDir, 'sealing.key');
  const right = readFileSync(path);
  rmSync(path);
  await expect(reopen()).rejects.toThrow(/sealing.key is missing/);
  writeFileSync(path, SealingKey.generate().toFileText(), { flag: 'wx' });
  await expect(reopen()).rejects.toThrow(/is another key/);
  writeFileSync(path, 'nonsense');
  await expect(reopen()).rejects.toThrow(/Cannot read the sealing key/);
  writeFileSync(path, right);
  service = await reopen();
});
