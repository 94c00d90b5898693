import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { ipfs, type Kubo, startKubo } from '../support/kubo.ts';
import { blockFile, mfsTree } from '../support/node-state.ts';
import { startService, type TestService } from '../support/service.ts';
import { until } from '../support/wait.ts';

let kubo: Kubo;
let service: TestService;

async function mirror() {
  await service.pinned();
  return mfsTree(kubo, service.mirrorPath);
}
const put = async (key: string, bytes = key) => (await service.put(key, bytes)).content.cid;

beforeAll(async () => {
  kubo = await startKubo();
});
afterEach(() => service.stop());
afterAll(() => kubo.stop());

test('it follows puts, overwrites and deletes, and trims the folders that they empty', async () => {
  service = await startService(kubo);
  const model: Record<string, string> = {};
  const key = fc
    .tuple(fc.constantFrom('a', 'b/c', 'b/d/e', 'é ?&%+'), fc.constantFrom('1', '2'))
    .map((parts) => parts.join('/'));
  const rounds = fc.sample(fc.array(fc.tuple(key, fc.option(fc.constantFrom('x', 'y', 'z'), { freq: 2 }))), {
    seed: 7,
    numRuns: 25,
  });
  for (const round of rounds) {
    for (const [key, bytes] of round) {
      if (bytes !== null) model[key] = await put(key, bytes);
      else if (await service.remove(key)) delete model[key];
    }
    expect(await mirror()).toEqual(model);
  }
  await Promise.all(Object.keys(model).map((key) => service.remove(key)));
  expect(await mirror()).toEqual({});
});

test('a key gets in although its folder, seen a moment ago, was removed or gave way to a file', async () => {
  service = await startService(kubo);
  for (const name of ['1', '2']) {
    await Promise.all([put(`gone/${name}`), put(`taken/${name}`)]);
    await service.pinned();
  }
  for (const folder of ['gone', 'taken'])
    await ipfs(kubo.repo, ['files', 'rm', '-r', `${service.mirrorPath}/${folder}`]);
  await ipfs(kubo.repo, ['files', 'write', '--create', `${service.mirrorPath}/taken`], 'theirs');
  const [cid] = await Promise.all([put('gone/3'), put('taken/3')]);
  expect(await mirror()).toEqual({ 'gone/3': cid, taken: expect.any(String) });
});

test('an entry whose block has left the node is removed without the minute that MFS would wait for it', async () => {
  service = await startService(kubo, { UNPIN_AFTER: '1h' });
  const [gone, kept] = [await put('folder/gone', 'about to leave'), await put('folder/kept')];
  await service.drained();
  rmSync(blockFile(kubo, gone));
  await service.remove('folder/gone');
  await until(() => service.store.status().backlog.mirror === 0 || service.logs().includes('no answer'));
  expect(service.logs()).not.toContain('no answer');
  expect(await mirror()).toEqual({ 'folder/kept': kept });
});

test('with trimming off, empty folders stay', async () => {
  service = await startService(kubo, { EXPERIMENTAL_TRIM_EMPTY_FOLDERS: 'false' });
  await put('a/b/c');
  await service.pinned();
  await service.remove('a/b/c');
  expect(await mirror()).toEqual({ 'a/b/': 'empty' });
});

test('more changes than Kubo allows unflushed go into one folder', async () => {
  service = await startService(kubo);
  await put('wide/first');
  await service.pinned();
  await Promise.all(Array.from({ length: 400 }, (_, index) => put(`wide/${index}`)));
  expect(Object.keys(await mirror())).toHaveLength(401);
  expect(service.logs()).not.toContain('failed');
});

test('a lost folder of more keys than are queued in one step is rebuilt whole', async () => {
  service = await startService(kubo);
  const keys = Array.from({ length: 4200 }, (_, index) => `${1000 + (index >> 6)}/${index}`);
  const { etag, description } = await service.put('first', 'the same in all');
  const copy = (key) =>
    service.store.objects.copy({ bucket: 'media', key: 'first' }, { bucket: 'media', key }, () => ({
      etag,
      description,
    }));
  await Promise.all(keys.map(copy));
  await service.pinned();
  await kubo.cli('files', 'rm', '-r', service.mirrorPath);
  await put('last');
  expect(Object.keys(await mirror()).sort()).toEqual([...keys, 'first', 'last'].sort());
});

test('keys that are no MFS path are left out, and nothing lands outside the bucket', async () => {
  service = await startService(kubo);
  for (const key of ['../out', '../../out', 'a//b', './a', '/a', 'dir/', 'nul\0']) await put(key);
  const cid = await put('plain');
  await service.pinned();
  expect(await mfsTree(kubo, `/${service.settings.folderPrefix}`)).toEqual({ 'media/plain': cid });
  expect(await kubo.cli('files', 'ls', '/')).not.toContain('out');
});

test('of `a` and `a/b` the first is shown, and the other once it is gone', async () => {
  service = await startService(kubo);
  const file = await put('a');
  await service.pinned();
  const below = await put('a/b');
  expect(await mirror()).toEqual({ a: file });
  await service.remove('a');
  expect(await mirror()).toEqual({ 'a/b': below });
  await put('a');
  expect(await mirror()).toEqual({ 'a/b': below });
  await service.remove('a/b');
  expect(await mirror()).toEqual({ a: file });
});

test("other people's entries are neither replaced nor removed", async () => {
  service = await startService(kubo);
  const theirs = await ipfs(kubo.repo, ['add', '-Q'], 'theirs');
  for (const name of ['dir/note', 'taken'])
    await kubo.cli('files', 'cp', '-p', `/ipfs/${theirs}`, `${service.mirrorPath}/${name}`);
  await put('dir/ours');
  await put('taken');
  await service.pinned();
  await service.remove('dir/ours');
  await service.remove('taken');
  expect(await mirror()).toEqual({ 'dir/note': theirs, taken: theirs });
});

test("a bucket's mirror can be switched off and on", async () => {
  service = await startService(kubo);
  const cid = await put('a/b');
  await service.pinned();
  await service.store.buckets.configure('media', () => ({ mirror: false }));
  await expect.poll(mirror, { timeout: 30_000 }).toEqual({});
  await service.store.buckets.configure('media', () => ({ mirror: true }));
  await expect.poll(mirror, { timeout: 30_000 }).toEqual({ 'a/b': cid });
});
