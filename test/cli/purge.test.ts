import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { base36 } from 'multiformats/bases/base36';
import { CID } from 'multiformats/cid';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { MiB, outcome, partList, useBridge } from '../s3/harness.ts';
import { md5 } from '../support/digests.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { anyBlockHolds, hasBlock, mfsTree, pinsNamed } from '../support/node-state.ts';
import { tempDir } from '../support/temp.ts';

let kubo: Kubo;
const node = { rpcUrl: '' };
beforeAll(async () => {
  kubo = await startKubo();
  node.rpcUrl = kubo.rpcUrl;
});
const t = useBridge({ kubo: node, env: { SPOOL_RETENTION: '1h', UNPIN_AFTER: '1h' } });
afterAll(() => kubo.stop());

const put = async (key, bytes, headers?) => String((await t.put(key, bytes, headers)).headers['x-amz-meta-cid']);

async function purge(...args: string[]) {
  const { code, stdout, stderr } = await t.bridge.runCli(['purge', '--json', ...args]);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

function spoolHolds(needle: Buffer) {
  const folder = join(t.bridge.dataDir, 'spool');
  return readdirSync(folder).some((name) => readFileSync(join(folder, name)).includes(needle));
}

test('a purge takes every copy, spares its neighbours, and refuses the bytes until they are unblocked', async () => {
  const [bytes, neighbour] = [randomBytes(5000), randomBytes(5000)];
  const open = await t.upload('open');
  const [cid] = await Promise.all([
    put('a', bytes),
    t.put('neighbour', neighbour),
    t.put('b', bytes, { 'x-amz-acl': 'private' }),
    t.put(`${open}&partNumber=1`, bytes),
  ]);
  await t.bridge.settled();
  const objects = ['a', 'b'].map((key) => ({ bucket: t.Bucket, key }));

  expect(await purge('--dry-run', `${t.Bucket}/b`)).toMatchObject({ dry_run: true, cid, objects });
  expect((await t.signed('GET', 'a')).body).toEqual(bytes);
  expect([spoolHolds(bytes), anyBlockHolds(kubo, bytes)]).toEqual([true, true]);

  const spelling = `ipfs://${CID.parse(cid).toString(base36)}`;
  expect(await purge(spelling)).toMatchObject({ cid, objects, blocks_gone: 2, blocks_kept: [] });
  expect([spoolHolds(bytes), anyBlockHolds(kubo, bytes), spoolHolds(neighbour)]).toEqual([false, false, true]);
  expect(outcome(await t.signed('GET', 'a'))).toBe('404 NoSuchKey');
  expect(outcome(await t.signed('GET', open))).toBe('404 NoSuchUpload');
  expect(Object.keys(await mfsTree(kubo, `/buckets/${t.Bucket}`))).toEqual(['neighbour']);

  await t.put('container', Buffer.concat([bytes, neighbour]));
  const copy = { 'x-amz-copy-source': `${t.Bucket}/container`, 'x-amz-copy-source-range': 'bytes=0-4999' };
  expect(outcome(await t.signed('PUT', `${await t.upload('c')}&partNumber=1`, copy))).toBe('403 AccessDenied');
  expect(outcome(await t.signed('PUT', 'a', {}, bytes))).toBe('403 AccessDenied');

  expect((await t.bridge.runCli(['blocked'])).stdout).toContain(cid);
  expect((await t.bridge.runCli(['unblock', cid])).code).toBe(0);
  expect(await put('a', bytes)).toBe(cid);
});

test('content that was just deleted goes too, but for shared blocks, and stays out in whatever parts', async () => {
  const [shared, own] = [randomBytes(MiB), randomBytes(4 * MiB + 3000)];
  const bytes = Buffer.concat([shared, own]);
  const tail = own.subarray(-3000);
  const [cid, sharedCid] = [await put('video', bytes), await put('other', shared)];
  await t.bridge.settled();
  await t.signed('DELETE', 'video');

  const report = await purge(CID.parse(cid).toV0().toString());
  expect(report).toMatchObject({
    cid,
    objects: [],
    blocks_gone: 6,
    blocks_kept: [{ cid: sharedCid, reason: 'shared' }],
  });
  expect([spoolHolds(tail), anyBlockHolds(kubo, tail), await hasBlock(kubo, sharedCid)]).toEqual([false, false, true]);

  const upload = await t.upload('again');
  const head = bytes.subarray(0, 5 * MiB);
  await t.put(`${upload}&partNumber=1`, head);
  await Promise.all([t.put(`${upload}&partNumber=2`, tail), t.put('neighbour', 'stays')]);
  const completed = await t.signed('POST', upload, {}, partList([1, md5(head)], [2, md5(tail)]));
  expect(outcome(completed)).toBe('403 AccessDenied');
  expect([spoolHolds(tail), spoolHolds(own.subarray(0, 100))]).toEqual([false, false]);
});

test('with the server stopped, a sealed CID names its content, and a refused upload leaves nothing', async () => {
  const members = async () => {
    const roots = [...(await pinsNamed(kubo, 'pinbridge:')).keys()];
    const listings = await Promise.all(roots.map((arg) => kubo.rpc('ls', { arg })));
    return listings.flatMap(({ Objects }) => Objects[0].Links.map(({ Name }) => Name));
  };
  await t.bridge.settled();
  const before = await members();
  const bytes = randomBytes(2000);
  await t.put('secret', bytes, { 'x-amz-acl': 'private' });
  await t.bridge.settled();
  const sealed = (await members()).find((name) => !before.includes(name));
  await t.bridge.stop();

  expect(await purge(sealed)).toMatchObject({ objects: [{ key: 'secret' }], blocks_kept: [] });
  expect([spoolHolds(bytes), await hasBlock(kubo, sealed)]).toEqual([false, false]);
  await t.bridge.start();
  const [refused] = await Promise.all([t.signed('PUT', 'secret', {}, bytes), t.put('neighbour', 'stays too')]);
  expect([outcome(refused), spoolHolds(bytes)]).toEqual(['403 AccessDenied', false]);
});

test("someone else's pin is left and named, and a second purge finishes once it has gone", async () => {
  const cid = await put('a', randomBytes(100));
  await t.bridge.settled();
  await kubo.rpc('pin/add', { arg: cid });
  const { stdout } = await t.bridge.runCli(['purge', `${t.Bucket}/a`]);
  expect(stdout).toContain(`ipfs pin rm ${cid}`);
  expect(stdout).toContain('cannot be recalled');

  await kubo.rpc('pin/rm', { arg: cid });
  expect(await purge(cid)).toMatchObject({ blocks_gone: 1, blocks_kept: [] });
  expect(await hasBlock(kubo, cid)).toBe(false);
});

test('refuses what is not one file with bytes', async () => {
  await t.put('empty', '');
  const folder = tempDir('folder');
  writeFileSync(join(folder, 'file'), 'not ours');
  const refusals = {
    [`${t.Bucket}/missing`]: 'neither a CID',
    [`${t.Bucket}/empty`]: 'the empty file',
    [await kubo.cli('add', '-rQ', folder)]: 'not a UnixFS file',
  };
  for (const [target, message] of Object.entries(refusals)) {
    expect(await t.bridge.runCli(['purge', target])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
  }
});

test('while the node is down, a purge does the rest and says what is left', async () => {
  const bytes = randomBytes(1000);
  const cid = await put('a', bytes);
  await t.bridge.settled();
  await kubo.stop();
  const { code, stderr } = await t.bridge.runCli(['purge', cid]);
  expect([code, spoolHolds(bytes), outcome(await t.signed('GET', 'a'))]).toEqual([1, false, '404 NoSuchKey']);
  expect(stderr).toContain('the node may still have them');
  await kubo.start();
  expect(await purge(cid)).toMatchObject({ blocks_kept: [] });
  expect(anyBlockHolds(kubo, bytes)).toBe(false);
});

test('the same bytes in a tree of another shape are purged and refused alike', async () => {
  const bytes = randomBytes(1000);
  const file = join(tempDir('file'), 'file');
  writeFileSync(file, bytes);
  const add = async () =>
    t.bridge.runCli(['add', `${t.Bucket}/added`, `/ipfs/${await kubo.cli('add', '-Q', '--pin=false', file)}`]);
  await t.put('uploaded', bytes);
  expect((await add()).code).toBe(0);
  await t.bridge.settled();

  expect(await purge(`${t.Bucket}/added`)).toMatchObject({ objects: [{ key: 'added' }, { key: 'uploaded' }] });
  expect([spoolHolds(bytes), anyBlockHolds(kubo, bytes)]).toEqual([false, false]);
  expect(await add()).toMatchObject({ code: 1, stderr: expect.stringContaining('taken down') });
  expect([spoolHolds(bytes), outcome(await t.signed('PUT', 'k', {}, bytes))]).toEqual([false, '403 AccessDenied']);
});
