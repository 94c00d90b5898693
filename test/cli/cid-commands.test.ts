import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DeleteObjectCommand, GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { CID } from 'multiformats/cid';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Bridge, MAIN, startBridge } from '../support/bridge.ts';
import { md5 } from '../support/digests.ts';
import { cliJson } from '../support/keys.ts';
import { ipfs, type Kubo, startKubo } from '../support/kubo.ts';
import { isPinned, mfsTree, pinsNamed } from '../support/node-state.ts';
import { runProgram } from '../support/process.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';

let kubo: Kubo;
let bridge: Bridge;
beforeAll(async () => {
  kubo = await startKubo();
  bridge = await startBridge({ kubo, env: { SPOOL_RETENTION: '0', UNPIN_AFTER: '0', CACHE_SIZE: '0' } });
});
afterAll(async () => {
  await bridge.stop();
  await kubo.stop();
});

const put = (Bucket: string, Key: string, Body: Buffer | string, more = {}) =>
  bridge.s3.send(new PutObjectCommand({ Bucket, Key, Body, ...more }));
const json = (...args: string[]) => cliJson(bridge, ...args);

async function md5Of(Bucket: string, Key: string) {
  const { Body } = await bridge.s3.send(new GetObjectCommand({ Bucket, Key }));
  return md5(await Body.transformToByteArray());
}

function folderOf(files: Record<string, Buffer | string>) {
  const folder = tempDir('files');
  for (const [path, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), bytes);
  }
  return folder;
}

async function otherRepo(profile = 'test') {
  const repo = tempDir('other');
  await ipfs(repo, ['init', '--profile', profile]);
  return repo;
}

test('ls, stat and which show keys with their CIDs and pins', async () => {
  await Promise.all([put('show', 'a/1', 'same'), put('show', 'b', 'same'), put('show', 'c', 'x', { ACL: 'private' })]);
  await bridge.settled();
  const cid = await kubo.cidOf('same');
  expect(await json('ls', 'show/a')).toEqual([
    { bucket: 'show', key: 'a/1', size: 4, cid, form: 'published', state: 'pinned' },
  ]);
  expect((await bridge.runCli(['which', `/ipfs/${cid}`])).stdout).toMatch(/ pinned .* show\/a\/1\n.* show\/b\n$/);

  const sealed = await json('stat', 'show/c');
  expect(await kubo.cli('cat', sealed.cid)).toContain('age-encryption.org/v1');
  expect([...(await pinsNamed(kubo, 'pinbridge:')).values()]).toContain(sealed.pin);
  expect(await json('which', sealed.cid)).toMatchObject([{ key: 'c' }]);
});

test.each([
  [['ls', 'nowhere'], 'The bucket nowhere does not exist'],
  [['stat', 'show/nothing'], 'There is no object'],
  [['which', 'banana'], 'is not a CID'],
  [['which', 'bafkreifzjut3te2nhyekklss27nh3k72ysco7y32koao5eei66wof36n5e'], 'No key holds'],
  [['export', 'nowhere'], 'The bucket nowhere does not exist'],
])('%j fails in one line', async (args, message) => {
  const { code, stderr } = await bridge.runCli(args);
  expect([code, stderr]).toEqual([1, expect.stringMatching(new RegExp(`^pinbridge: .*${message}.*\n$`))]);
});

test('a bucket is the folder that ipfs add -r builds, as a CID and as a CAR', async () => {
  const files = { 'a.txt': 'a', 'a-b': '', 'd/e/big': randomBytes(2_200_000), 'd/f': 'f', 'd.x/ü': 'a' };
  for (const [key, bytes] of Object.entries(files)) await put('site', key, bytes);
  for (const key of ['../up', 'x//y', 'marker/', 'a.txt/below']) await put('site', key, 'no path');
  await put('site', 'secret', 'secret', { ACL: 'private' });
  await bridge.settled();
  const cid = await ipfs(await otherRepo('test,unixfs-v1-2025'), ['add', '-rQ', folderOf(files)]);

  expect(await json('bucket', 'cid', 'site')).toMatchObject({ cid, objects: 5, leftOut: { sealed: 1, notPaths: 4 } });
  expect(await (await fetch(`${kubo.gatewayUrl}/ipfs/${cid}/d/f`)).text()).toBe('f');
  expect(await isPinned(kubo, cid)).toBe(false);

  const car = join(tempDir(), 'site.car');
  expect((await bridge.runCli(['export', 'site', car])).stderr).toContain('1 sealed, 4 whose key cannot be a path');
  expect(await ipfs(await otherRepo(), ['dag', 'import', car])).toMatch(new RegExp(`${cid}\\s+success`));
  const env = { DATA_DIR: bridge.dataDir, RPC_ADDRESS: kubo.rpcUrl };
  await runProgram('/bin/sh', ['-c', '"$0" "$1" export site > "$2"', process.execPath, MAIN, `${car}.2`], { env });
  expect(md5(readFileSync(`${car}.2`))).toBe(md5(readFileSync(car)));
  expect(existsSync(`${car}.partial`)).toBe(false);

  await bridge.s3.send(new DeleteObjectCommand({ Bucket: 'site', Key: 'd/f' }));
  const deleted = await kubo.cidOf('f');
  await until(async () => !(await isPinned(kubo, deleted)));
});

test('a CAR is added with its CIDs, and survives a kill before the node has seen it', async () => {
  const files = { 'a.png': randomBytes(700_000), 'sub/b.txt': 'b', 'sub/empty': '' };
  const repo = await otherRepo();
  const root = await ipfs(repo, ['add', '-rQ', '--trickle', '--chunker=size-3000', folderOf(files)]);
  const car = join(tempDir(), 'in.car');
  await runProgram('/bin/sh', ['-c', `"$0" dag export ${root} > "$1"`, process.env.KUBO_BINARY, car], {
    env: { IPFS_PATH: repo, HOME: repo, PATH: process.env.PATH, IPFS_TELEMETRY: 'off' },
  });
  const cids = {};
  for (const path of Object.keys(files)) cids[path] = (await ipfs(repo, ['resolve', `${root}/${path}`])).slice(6);

  await kubo.stop();
  const added = await json('add', 'cars/in', car).finally(() => bridge.kill().then(() => kubo.start()));
  expect(added.map(({ key, cid }) => [key.slice(3), cid])).toEqual(Object.entries(cids));
  await bridge.start();
  await bridge.settled();
  await until(async () => (await bridge.health()).spool.bytes === 0);
  for (const [path, bytes] of Object.entries(files)) expect(await md5Of('cars', `in/${path}`)).toBe(md5(bytes));
  expect(await mfsTree(kubo, '/buckets/cars/in')).toEqual(cids);
  expect(await json('which', CID.parse(cids['a.png']).toV1().toString())).toMatchObject([{ key: 'in/a.png' }]);

  await bridge.runCli(['export', 'cars', car]);
  expect(await ipfs(await otherRepo(), ['dag', 'import', car])).toContain('success');
});

test('an /ipfs/ path is added, and an incomplete one gives up in time', async () => {
  const bytes = randomBytes(600_000);
  const root = await kubo.cli('add', '-rQ', '--pin=false', folderOf({ 'd/x.jpg': bytes }));
  const [{ cid }] = await json('add', 'paths/x.jpg', `/ipfs/${root}/d/x.jpg`);
  expect(`/ipfs/${cid}`).toBe(await kubo.cli('resolve', `${root}/d/x.jpg`));
  expect(await md5Of('paths', 'x.jpg')).toBe(md5(bytes));

  const holed = await ipfs(kubo.repo, ['add', '-Q', '--pin=false'], randomBytes(600_000));
  await kubo.cli('block', 'rm', (await kubo.cli('refs', holed)).split('\n')[1]);
  const { stderr } = await bridge.runCli(['add', 'paths/holed', `/ipfs/${holed}`, '--timeout', '2s']);
  expect(stderr).toMatch(/Nothing was added .*(is missing on the node|took over 2s)/);
  expect(await json('ls', 'paths')).toHaveLength(1);
});
