import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { startBridge } from '../support/bridge.ts';
import { ipfs, type Kubo, startKubo } from '../support/kubo.ts';
import { blockFile, hasBlock, isPinned, mfsTree, pinsNamed } from '../support/node-state.ts';
import { type RpcProxy, startRpcProxy } from '../support/rpc-proxy.ts';
import { startService, type TestService } from '../support/service.ts';
import { until } from '../support/wait.ts';
import { Workload } from './workload.ts';

const MiB = 2 ** 20;
const EMPTY_FOLDER = 'QmUNLLsPACCz1vLxQVkXqqLX5R1X345qqfHbsf67hvA3Nn';
const RETAINING = { SPOOL_RETENTION: '1s', UNPIN_AFTER: '1h' };

let kubo: Kubo;
let proxy: RpcProxy;
let service: TestService | undefined;

beforeAll(async () => {
  kubo = await startKubo();
  proxy = await startRpcProxy(kubo.rpcUrl);
});
afterEach(async () => {
  proxy.choose = () => undefined;
  vi.restoreAllMocks();
  await service?.stop();
  service = undefined;
});
afterAll(async () => {
  proxy.close();
  await kubo.stop();
});

const empty = (cid: string) => truncateSync(blockFile(kubo, cid));
const rootOf = ({ catalog }: TestService) => catalog.groups.smallest(1)[0].root;
const stateOf = ({ catalog }: TestService, { content }) => catalog.forms.of(content.id)[0].state;
const mirrorOf = ({ mirrorPath }: TestService) => mfsTree(kubo, mirrorPath);

async function restart(stopped: TestService, env = {}) {
  const { dataDir, folderPrefix } = stopped.settings;
  service = await startService(proxy, { DATA_DIR: dataDir, FOLDER_PREFIX: folderPrefix, ...env });
  return service;
}

async function leaveOnlyPins({ mirrorPath }: TestService) {
  await kubo.rpc('files/rm', { arg: mirrorPath, force: true });
  await kubo.rpc('repo/gc');
}

test("a new group's root that is emptied is replaced before the spool copy goes", async () => {
  service = await startService(proxy, { SPOOL_RETENTION: '1h' });
  await service.put('k', 'under an emptied root', { acl: 'private' });
  await service.pinned();
  empty(rootOf(service));
  await service.stop();

  const again = await restart(service);
  await again.drained();
  await kubo.rpc('repo/gc');
  expect(`${await again.read('k')}`).toBe('under an emptied root');
  expect(again.logs()).not.toContain('not started yet');
});

test('a root that is emptied with no old one behind it is noticed and replaced', async () => {
  const s = await startService(proxy, { SPOOL_RETENTION: '3s' });
  service = s;
  await Promise.all([s.put('stays', 'stays in the group'), s.put('goes', 'leaves the group')]);
  await s.drained();
  const before = rootOf(s);
  await s.remove('goes');
  await until(() => rootOf(s) !== before);
  const emptied = rootOf(s);
  await until(async () => (await pinsNamed(kubo, `pinbridge:${s.store.id}`)).size === 1);
  empty(emptied);

  await until(() => rootOf(s) !== emptied);
  await leaveOnlyPins(s);
  expect(`${await s.read('stays')}`).toBe('stays in the group');
});

test('a group recovers when a collection under an emptied root took both new and deleted members', async () => {
  service = await startService(proxy, RETAINING);
  await service.put('old', 'held by the old root', { acl: 'private' });
  await service.drained();
  await service.stop();
  const s = await restart(service, { ...RETAINING, SPOOL_RETENTION: '1h' });
  for (const key of ['new', 'deleted']) await s.put(key, `${key} and collected`, { acl: 'private' });
  await s.pinned();
  await s.remove('deleted');
  await s.stop();
  const [, ...newer] = await rootsByAge(s);
  for (const root of newer) empty(root);
  await kubo.rpc('repo/gc');

  const again = await restart(s, RETAINING);
  await again.drained();
  await kubo.rpc('repo/gc');
  expect(`${await again.read('old')}`).toBe('held by the old root');
  expect(`${await again.read('new')}`).toBe('new and collected');
});

/** For a group that has only grown. */
async function rootsByAge({ store }: TestService) {
  const size = (root: string) => readFileSync(blockFile(kubo, root)).length;
  return [...(await pinsNamed(kubo, `pinbridge:${store.id}`)).keys()].sort((a, b) => size(a) - size(b));
}

test('a damaged leaf that two contents share is mended, though they are found damaged at different times', async () => {
  const s = await startService(proxy, { SPOOL_RETENTION: '2s' });
  service = s;
  const leaf = randomBytes(MiB);
  const longer = Buffer.concat([leaf, Buffer.from('more')]);
  const first = await s.put('first', leaf);
  await s.pinned();
  empty(first.content.cid);
  await until(() => Date.now() > first.modifiedAt + 1200);
  await s.put('second', longer);

  await s.drained();
  expect((await s.read('first')).equals(leaf)).toBe(true);
  expect((await s.read('second')).equals(longer)).toBe(true);
});

test("a damaged block under a stranger's pin leaves the content in the spool, and holds up nothing else", async () => {
  const s = await startService(proxy);
  service = s;
  const bytes = randomBytes(100);
  const cid = await ipfs(kubo.repo, ['add', '-Q', '--cid-version=1'], bytes);
  empty(cid);
  const object = await s.put('k', bytes);
  await until(() => s.logs().includes(`another pin keeps the damaged block ${cid}`));
  const other = await s.put('other', 'goes on');
  await until(() => stateOf(s, other) === 'held');
  expect(stateOf(s, object)).toBe('damaged');
  expect(await s.read('k')).toEqual(bytes);
  expect(await isPinned(kubo, cid)).toBe(true);

  await kubo.rpc('pin/rm', { arg: cid });
  await s.drained();
  expect(readFileSync(blockFile(kubo, cid))).toEqual(bytes);
});

test("an upload does not make the node write a stranger's block anew, where a power cut could empty it", async () => {
  const bytes = randomBytes(100);
  const file = blockFile(kubo, await ipfs(kubo.repo, ['add', '-Q', '--cid-version=1'], bytes));
  // Until then, the node remembers that it has the block.
  await kubo.stop();
  await kubo.start();
  const { ino } = statSync(file);
  service = await startService(proxy);
  await service.put('k', bytes);
  await service.drained();
  expect(statSync(file).ino).toBe(ino);
});

test('a content whose spool file is lost holds up no other', async () => {
  proxy.choose = () => 'cut-request';
  const s = await startService(proxy);
  service = s;
  const lost = await s.put('lost', randomBytes(MiB));
  rmSync(join(s.settings.dataDir, 'spool', s.spoolFiles()[0]));
  const other = await s.put('other', 'in the same batch');
  proxy.choose = () => undefined;
  await until(async () => stateOf(s, other) === 'held' && 'other' in (await mirrorOf(s)));
  expect(stateOf(s, lost)).toBe('waiting');
});

test('deleting a published copy of some ciphertext leaves the sealed form pinned', async () => {
  const s = await startService(proxy);
  service = s;
  const sealed = await s.put('sealed', 'twice under one CID', { acl: 'private' });
  await s.drained();
  const { cid } = s.catalog.forms.of(sealed.content.id)[0].pin;
  await s.put('copy', readFileSync(blockFile(kubo, cid)));
  await s.drained();
  await s.remove('copy');
  await until(async () => !s.catalog.contents.findByCid(cid) && (await rootsByAge(s)).length === 1);
  await s.drained();
  await kubo.rpc('repo/gc');
  expect(`${await s.read('sealed')}`).toBe('twice under one CID');
});

test('a pin that takes effect after we gave up on it is removed', async () => {
  const s = await startService(proxy);
  service = s;
  const faults = ['late' as const];
  proxy.choose = (command) => (command === 'pin/add' ? faults.pop() : undefined);
  await s.put('k', 'pinned late');
  await s.drained();
  await until(() => proxy.underWay === 0);
  await until(async () => `${await rootsByAge(s)}` === rootOf(s));
});

test('an erasure whose failure went with a dropped trailer is repeated', async () => {
  const s = await startService(proxy);
  service = s;
  const { content } = await s.put('k', 'made private');
  await s.drained();
  const faults = ['trailer-dropped' as const];
  proxy.choose = (command) => (command === 'block/rm' ? faults.pop() : undefined);
  await s.put('k', 'made private', { acl: 'private' });
  await until(async () => !(await hasBlock(kubo, content.cid)));
  expect(faults).toEqual([]);
});

test('a mirror that is stuck delays an erasure by a minute at most, and recovers from it', async () => {
  const s = await startService(proxy);
  service = s;
  const { content } = await s.put('a/k', 'erased under the mirror');
  const other = await s.put('a/other', 'stays in the mirror');
  await s.drained();
  proxy.choose = (command) => (command.startsWith('files/') ? 'refuse' : undefined);
  await s.put('a/k', 'erased under the mirror', { acl: 'private' });
  await until(() => s.catalog.forms.of(content.id).length === 1);
  const now = Date.now;
  vi.spyOn(Date, 'now').mockImplementation(() => now() + 60_000);
  await until(async () => !(await hasBlock(kubo, content.cid)));

  proxy.choose = () => undefined;
  await s.drained();
  expect(await mirrorOf(s)).toEqual({ 'a/other': other.content.cid });
});

test.each(['is written to', 'is left alone'])('an emptied mirror folder that %s is built again', async (variant) => {
  service = await startService(proxy, { SPOOL_RETENTION: variant === 'is left alone' ? '3s' : '0' });
  const expected = { 'a/b/k': (await service.put('a/b/k', `below a folder that ${variant}`)).content.cid };
  await service.pinned();
  await service.stop();
  const { Hash } = await kubo.rpc('files/stat', { arg: `${service.mirrorPath}/a` });
  await kubo.stop();
  empty(Hash);
  await kubo.start();

  const s = await restart(service);
  if (variant === 'is written to') expected['a/new'] = (await s.put('a/new', 'new')).content.cid;
  await expect.poll(() => mirrorOf(s).catch(String), { timeout: 30_000 }).toEqual(expected);
});

test('our own node starts again by itself when its MFS root is emptied, and gets its mirror back', async () => {
  const bridge = await startBridge();
  const repo = join(bridge.dataDir, 'ipfs');
  const stat = (path: string) => ipfs(repo, ['files', 'stat', '--hash', path]);
  try {
    const client = new Workload(bridge, '');
    const { headers } = await client.insist('PUT', 'k', {}, 'mirrored');
    await bridge.settled();
    await bridge.stop();
    for (const cid of [await stat('/'), EMPTY_FOLDER]) truncateSync(blockFile({ repo }, cid));

    await bridge.start();
    await until(async () => (await stat('/buckets/media/k')) === headers['x-amz-meta-cid']);
    await bridge.restart();
    expect(`${(await client.insist('GET', 'k')).body}`).toBe('mirrored');
  } finally {
    await bridge.stop();
  }
});

test('a clock that is set back does not hold up pinning', async () => {
  proxy.choose = () => 'cut-request';
  const s = await startService(proxy);
  service = s;
  const now = Date.now;
  const ahead = vi.spyOn(Date, 'now').mockImplementation(() => now() + 3_600_000);
  await s.put('k', 'written in the future');
  ahead.mockRestore();
  await s.stop();
  proxy.choose = () => undefined;
  const again = await restart(s);
  await again.drained();
  expect(`${await again.read('k')}`).toBe('written in the future');
});

test('once a paused node has let one read time out, others are refused without asking it, and writes go on', async () => {
  const s = await startService(proxy);
  service = s;
  await s.put('old', 'on the node alone');
  await s.drained();
  process.kill(kubo.pid(), 'SIGSTOP');
  try {
    await expect(s.read('old')).rejects.toMatchObject({ reason: 'unreadable' });
    await expect(s.read('old')).rejects.toMatchObject({ cause: { message: 'the node has stopped answering' } });
    await s.put('new', 'spooled');
    expect(`${await s.read('new')}`).toBe('spooled');
    await s.remove('new');
  } finally {
    process.kill(kubo.pid(), 'SIGCONT');
  }
  expect(`${await until(() => s.read('old'))}`).toBe('on the node alone');
});
