import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { KuboPinning } from '../../src/ipfs/pinning.ts';
import { ipfs, type Kubo, startKubo } from '../support/kubo.ts';
import { blockFile, hasBlock, isPinned, pinsNamed } from '../support/node-state.ts';
import { startService, type TestService } from '../support/service.ts';
import { until } from '../support/wait.ts';

const MiB = 2 ** 20;
let kubo: Kubo;
let service: TestService;
const ourPins = () => pinsNamed(kubo, `pinbridge:${service.store.id}:`);

beforeAll(async () => {
  kubo = await startKubo();
});
afterEach(() => service.stop());
afterAll(() => kubo.stop());

test('content gets the standard CID, and reads back from the node alone after a garbage collection', async () => {
  service = await startService(kubo);
  const bodies = [0, 1, MiB - 1, MiB, MiB + 1, 3 * MiB + 5].map((size) => randomBytes(size));
  const objects = await Promise.all(bodies.map((bytes, index) => service.put(`k${index}`, bytes)));
  await service.drained();
  await until(() => service.spoolFiles().length === 0);
  await kubo.cli('files', 'rm', '-r', service.mirrorPath);
  await kubo.rpc('repo/gc');

  for (const [index, bytes] of bodies.entries()) {
    expect(objects[index].content.cid).toBe(await kubo.cidOf(bytes));
    expect((await service.read(`k${index}`)).equals(bytes)).toBe(true);
  }
  const range = { start: MiB - 3, end: 2 * MiB + 7 };
  expect((await service.read('k5', range)).equals(bodies[5].subarray(range.start, range.end))).toBe(true);
});

test('many objects share a few pins, and groups are merged as they empty', async () => {
  service = await startService(kubo);
  const keys = Array.from({ length: 600 }, (_, index) => `k${index}`);
  await Promise.all(keys.map((key) => service.put(key, `many ${key}`)));
  await service.drained();
  await until(async () => (await ourPins()).size <= 4);

  await Promise.all(keys.filter((_, index) => index % 10 !== 0).map((key) => service.remove(key)));
  await until(async () => service.catalog.groups.smallest(2)[0].members === 60 && (await ourPins()).size === 1);
  await service.drained();
  await kubo.cli('files', 'rm', '-r', service.mirrorPath);
  await kubo.rpc('repo/gc');
  for (const key of keys.filter((_, index) => index % 10 === 0))
    expect(`${await service.read(key)}`).toBe(`many ${key}`);
});

test("content leaves with its last object, and a stranger's pin on it stays", async () => {
  service = await startService(kubo);
  const [shared, ours] = [randomBytes(100), randomBytes(100)];
  const sharedCid = await ipfs(kubo.repo, ['add', '-Q', '--cid-version=1', '--pin-name=theirs'], shared);
  await service.put('shared', shared);
  await service.put('a', ours);
  const { cid } = (await service.put('b', ours)).content;
  await service.drained();

  await service.remove('a');
  await service.remove('shared');
  await until(() => !service.catalog.contents.findByCid(sharedCid));
  expect(await isPinned(kubo, cid)).toBe(true);

  await service.remove('b');
  await until(async () => (await ourPins()).size === 0);
  await service.drained();
  await service.catalog.write(() => service.catalog.identity.requestCollection());
  await until(async () => !(await hasBlock(kubo, cid)));
  expect(await pinsNamed(kubo, 'theirs')).toEqual(new Map([[sharedCid, 'theirs']]));
  expect(await hasBlock(kubo, sharedCid)).toBe(true);
});

test('deleted content stays pinned for UNPIN_AFTER, and an equal upload keeps it for good', async () => {
  const env = { UNPIN_AFTER: '1h' };
  service = await startService(kubo, env);
  const [kept, dropped] = [await service.put('kept', 'late 1'), await service.put('dropped', 'late 2')];
  await service.drained();
  await Promise.all([service.remove('kept'), service.remove('dropped')]);
  await service.drained();
  expect(await isPinned(kubo, dropped.content.cid)).toBe(true);

  await service.put('again', 'late 1');
  await service.stop();
  service = await startService(kubo, { DATA_DIR: service.settings.dataDir });
  await until(async () => !(await isPinned(kubo, dropped.content.cid)));
  expect(await isPinned(kubo, kept.content.cid)).toBe(true);
});

test('an equal upload keeps a content that is just leaving its group, even once it has left the spool', async () => {
  service = await startService(kubo);
  await service.put('stays', 'so that the group needs a new root');
  await service.put('k', 'comes back');
  await service.drained();

  const pin = KuboPinning.prototype.pin;
  let hasComeBack = false;
  vi.spyOn(KuboPinning.prototype, 'pin').mockImplementationOnce(async function (request) {
    await pin.call(this, request);
    await service.put('k', 'comes back');
    await service.drained();
    hasComeBack = true;
  });
  await service.remove('k');
  await until(async () => hasComeBack && (await ourPins()).size === 1);
  await service.drained();
  await kubo.cli('files', 'rm', '-r', service.mirrorPath);
  await kubo.rpc('repo/gc');
  expect(`${await service.read('k')}`).toBe('comes back');
});

test('the spool copy stays for SPOOL_RETENTION after the pin', async () => {
  service = await startService(kubo, { SPOOL_RETENTION: '1h' });
  await service.put('k', 'retained');
  await service.pinned();
  await service.put('later', 'two more rounds of every job');
  await service.pinned();
  expect(
    service.catalog.contents.isSpooled(service.store.objects.require({ bucket: 'media', key: 'k' }).content.id),
  ).toBe(true);
});

test('a reader finishes an object that is deleted under it', async () => {
  service = await startService(kubo, { GC_INTERVAL: '0' });
  const bytes = randomBytes(8 * MiB);
  const { content } = await service.put('k', bytes);
  const witness = await service.put('witness', 'deleted after it');
  await service.drained();

  const reader = service.store.contents.read(content);
  const chunks = [(await reader.next()).value];
  await service.remove('k');
  await service.remove('witness');
  await until(async () => !(await hasBlock(kubo, witness.content.cid)));
  for await (const chunk of reader) chunks.push(chunk);
  expect(Buffer.concat(chunks).equals(bytes)).toBe(true);
  await until(async () => !(await hasBlock(kubo, content.cid)));
});

test('a damaged block is an error and never bytes, and an equal upload mends it', async () => {
  service = await startService(kubo);
  const bytes = randomBytes(1000);
  const { cid } = (await service.put('k', bytes)).content;
  await service.drained();
  writeFileSync(blockFile(kubo, cid), Buffer.alloc(1000));
  await expect(service.read('k')).rejects.toMatchObject({ reason: 'unreadable' });

  await service.put('again', bytes);
  await service.drained();
  expect(readFileSync(blockFile(kubo, cid))).toEqual(bytes);
  expect(await service.read('k')).toEqual(bytes);
});

test('while the node is away, writes and deletes go on until the spool is full', async () => {
  service = await startService(kubo, { SPOOL_LIMIT: '3MiB' });
  await service.put('old', 'on the node alone');
  await service.drained();
  await kubo.stop();
  try {
    const bytes = randomBytes(2 * MiB);
    await service.put('new', bytes);
    expect((await service.read('new')).equals(bytes)).toBe(true);
    await expect(service.read('old')).rejects.toMatchObject({ reason: 'unreadable' });
    await expect(service.put('more', randomBytes(2 * MiB))).rejects.toMatchObject({ reason: 'no-room' });
    await service.remove('new');
    await until(() => service.put('more', randomBytes(2 * MiB)));
  } finally {
    await kubo.start();
  }
  await service.drained();
  expect(await service.read('more')).toHaveLength(2 * MiB);
});

test('with a stranger for a node it says so, and neither pins nor drops anything', async () => {
  service = await startService(kubo);
  await service.put('k', 'on the first node');
  await service.drained();
  await service.stop();

  const stranger = await startKubo();
  try {
    service = await startService(stranger, { DATA_DIR: service.settings.dataDir });
    await service.put('new', 'must wait');
    await until(() => service.logs().includes('stranger'));
    expect(await pinsNamed(stranger, 'pinbridge')).toEqual(new Map());
    expect(service.store.status()).toMatchObject({ backlog: { objects: 1 }, spoolBytes: 9 });
  } finally {
    await stranger.stop();
  }
});

test('a root that was pinned but never recorded as current is unpinned', async () => {
  service = await startService(kubo);
  const root = await ipfs(kubo.repo, ['add', '-Q', `--pin-name=pinbridge:${service.store.id}:crashed`], 'orphan');
  const unknown = await ipfs(kubo.repo, ['add', '-Q', `--pin-name=pinbridge:${service.store.id}:unknown`], 'unknown');
  await service.catalog.write(() => service.catalog.groups.intend('crashed', root));
  await until(async () => !(await ourPins()).has(root));
  expect([...(await ourPins()).keys()]).toEqual([unknown]);
});
