import { randomBytes } from 'node:crypto';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { anyBlockHolds, hasBlock, mfsTree } from '../support/node-state.ts';
import { startService, type TestService } from '../support/service.ts';
import { until } from '../support/wait.ts';

let kubo: Kubo;
let service: TestService;
const setAcl = (key, acl) => service.store.objects.redescribe({ bucket: 'media', key }, () => ({ acl }));

beforeAll(async () => {
  kubo = await startKubo();
});
afterEach(() => service.stop());
afterAll(() => kubo.stop());

test.each([0, 100, 2 ** 20, 3 * 2 ** 20 + 1])('%i private bytes read back from ciphertext alone', async (size) => {
  service = await startService(kubo);
  const bytes = randomBytes(size);
  const { content } = await service.put('k', bytes, { acl: 'private' });
  await until(() => !service.catalog.contents.isSpooled(content.id));
  expect((await service.read('k')).equals(bytes)).toBe(true);
  const range = { start: size >> 1, end: size };
  expect((await service.read('k', range)).equals(bytes.subarray(range.start))).toBe(true);
  expect(await hasBlock(kubo, content.cid)).toBe(false);
});

test('an object made private loses its plain blocks at once, and gets them back when made public', async () => {
  service = await startService(kubo, { UNPIN_AFTER: '1h' });
  const shared = randomBytes(2 ** 20);
  const own = randomBytes(1000);
  const { content } = await service.put('k', Buffer.concat([shared, own]));
  const other = await service.put('other', shared);
  await service.drained();

  await setAcl('k', 'private');
  await until(() => !anyBlockHolds(kubo, own));
  await service.drained();
  expect(await hasBlock(kubo, content.cid)).toBe(false);
  expect(await mfsTree(kubo, service.mirrorPath)).toEqual({ other: other.content.cid });
  expect((await service.read('k')).equals(Buffer.concat([shared, own]))).toBe(true);
  expect((await service.read('other')).equals(shared)).toBe(true);

  await setAcl('k', 'public-read');
  await service.drained();
  expect(await mfsTree(kubo, service.mirrorPath)).toEqual({ k: content.cid, other: other.content.cid });
  expect(anyBlockHolds(kubo, own)).toBe(true);
});

test("a bucket's publish switch reaches every object, across a restart", async () => {
  service = await startService(kubo);
  const marker = randomBytes(16).toString('hex');
  await Promise.all(Array.from({ length: 300 }, (_, index) => service.put(`k${index}`, `${marker} ${index}`)));
  await service.drained();

  await service.store.buckets.configure('media', () => ({ publish: false }));
  await service.stop();
  const { dataDir, folderPrefix } = service.settings;
  service = await startService(kubo, { DATA_DIR: dataDir, FOLDER_PREFIX: folderPrefix });
  await until(() => !anyBlockHolds(kubo, marker));
  await service.drained();
  expect(service.store.buckets.usage('media')).toMatchObject({ published: { objects: 0 }, sealed: { objects: 300 } });
  expect(`${await service.read('k299')}`).toBe(`${marker} 299`);
});
