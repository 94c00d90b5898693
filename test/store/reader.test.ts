import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { takeDown } from '../../src/store/takedown.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { startService, type TestService } from '../support/service.ts';
import { until } from '../support/wait.ts';

const MiB = 2 ** 20;
let kubo: Kubo;
let service: TestService;

beforeAll(async () => {
  kubo = await startKubo();
  service = await startService(kubo, { CACHE_SIZE: '16MiB' });
});
afterAll(async () => {
  await service.stop();
  await kubo.stop();
});

test('stalled readers share a leaf, hold a bounded amount between them, and starve nobody', async () => {
  const bytes = randomBytes(40 * MiB);
  const { content } = await service.put('large', bytes);
  await service.drained();
  const readers: AsyncGenerator<Buffer>[] = [];
  async function stallAt(start: number) {
    const reader = service.store.contents.read(content, { start, end: start + MiB });
    readers.push(reader);
    return (await reader.next()).value.buffer;
  }

  const first = await stallAt(0);
  const held = new Set<ArrayBuffer>();
  for (let leaf = 0; leaf < 40; leaf++) held.add(await stallAt(leaf * MiB));
  expect((await stallAt(0)) === first).toBe(true);
  expect([...held].reduce((sum, { byteLength }) => sum + byteLength, 0)).toBeLessThan(25 * MiB);
  expect((await service.read('large')).equals(bytes)).toBe(true);

  await Promise.all(readers.map((reader) => reader.return(undefined)));
  expect((await stallAt(39 * MiB)).byteLength).toBe(MiB);
});

test('a purge empties the cache and ends the downloads under way', async () => {
  const { store, catalog } = service;
  const { content } = await service.put('bad', randomBytes(3 * MiB));
  const keyOf = (leaf: number) => `${content.cid}:${content.size}/${leaf}`;
  await service.read('bad');
  const download = store.contents.read(content);
  await download.next();
  expect(store.cache.find(keyOf(2))).toBeDefined();

  await catalog.write(() => takeDown(catalog, content.cid));
  await until(() => catalog.purges.unwiped().length === 0);
  expect(store.cache.find(keyOf(2))).toBeUndefined();
  await expect(download.next()).rejects.toThrow();
  expect(store.cache.find(keyOf(0))).toBeUndefined();
});
