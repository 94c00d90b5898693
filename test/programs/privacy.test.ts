import { md5 } from '../support/digests.ts';
// Needs the `age` program: `apt-get install age`.

import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GetObjectCommand, PutObjectAclCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { SealingKey } from '../../src/content/sealing/key.ts';
import { MiB, outcome, partList, texts, useBridge } from '../s3/harness.ts';
import { cliJson } from '../support/keys.ts';
import { cidOf, ipfs, type Kubo, startKubo } from '../support/kubo.ts';
import { anyBlockHolds, hasBlock, isPinned, mfsTree, pinsNamed } from '../support/node-state.ts';
import { until } from '../support/wait.ts';

const PRIVATE = { 'x-amz-acl': 'private' };
const PUBLIC = { 'x-amz-acl': 'public-read' };

// With no spool copy and no cache, a read has only what the node holds. An erasure cannot pass for a usual unpinning.
const env: Record<string, string> = { SPOOL_RETENTION: '0', CACHE_SIZE: '0', UNPIN_AFTER: '1h', MODE: 'redirect' };
let kubo: Kubo;
beforeAll(async () => {
  kubo = await startKubo();
  Object.assign(env, { RPC_ADDRESS: kubo.rpcUrl, GATEWAY: kubo.gatewayUrl, FOLDER_PREFIX: 'mirror' });
});
afterAll(() => kubo.stop());
const t = useBridge({ env });

const marker = () => randomBytes(16).toString('hex');
const keyFile = () => join(t.bridge.dataDir, 'sealing.key');
const mirrored = async () => Object.keys(await mfsTree(kubo, `/mirror/${t.Bucket}`));
const setAcl = (Key: string, ACL: 'private' | 'public-read') =>
  t.bridge.s3.send(new PutObjectAclCommand({ Bucket: t.Bucket, Key, ACL }));

async function drained() {
  await t.bridge.settled();
  await until(async () => (await t.bridge.health()).spool.bytes === 0);
}

async function complete(upload: string, ...parts: Buffer[]) {
  const list = partList(...parts.map((part, index): [number, string] => [index + 1, md5(part)]));
  expect(outcome(await t.signed('POST', upload, {}, list))).toBe('200');
}

/** What `ipfs cat CID | age -d -i sealing.key` gives for every sealed file that the bridge has pinned. */
async function recoverWithAge() {
  const recovered: Buffer[] = [];
  for (const root of (await pinsNamed(kubo, 'pinbridge:')).keys()) {
    for (const { Hash } of (await kubo.rpc('ls', { arg: root })).Objects[0].Links) {
      const input = Buffer.from(await (await kubo.request('cat', { arg: Hash })).arrayBuffer());
      if (!input.toString('latin1', 0, 32).startsWith('age-encryption.org/v1')) continue;
      recovered.push(execFileSync('age', ['-d', '-i', keyFile()], { input, maxBuffer: 16 * MiB }));
    }
  }
  return recovered;
}

it('gives the node neither the bytes nor the names of what is sealed, however it arrives', async () => {
  const secret = marker();
  const name = (how: string) => `${secret}-${how}`;
  // Every stretch of every body holds the secret.
  const body = (how: string, size = 100_000) => Buffer.alloc(size, name(how));
  const stored = new Map<string, Buffer>();
  const put = (key: string, bytes: Buffer, headers = {}) => {
    stored.set(key, bytes);
    return t.put(key, bytes, headers);
  };
  await cliJson(t.bridge, 'bucket', 'create', t.Bucket, '--seal-prefix', 'tmp/', '--anonymous-read');
  await cliJson(t.bridge, 'bucket', 'create', 'unpublished', '--publish=false');

  await put(name('put'), body('put'), PRIVATE);
  await put(name('sse'), body('sse'), { ...PUBLIC, 'x-amz-server-side-encryption': 'AES256' });
  await put(`tmp/${name('prefix')}`, body('prefix'), PUBLIC);
  await put(`/unpublished/${name('bucket')}`, body('bucket'), PUBLIC);
  const parts = [body('first', 5 * MiB + 3), body('last')];
  const upload = await t.upload(name('parts'), PRIVATE);
  for (const [index, part] of parts.entries()) await t.put(`${upload}&partNumber=${index + 1}`, part);
  await complete(upload, ...parts);
  stored.set(name('parts'), Buffer.concat(parts));
  await drained();

  // These give no ACL, in a bucket that publishes and lets anyone read.
  await t.put(name('copy'), '', { 'x-amz-copy-source': `${t.Bucket}/${name('put')}` });
  stored.set(name('copy'), body('put'));
  await t.put(name('moved'), '', { 'x-amz-copy-source': `unpublished/${name('bucket')}` });
  stored.set(name('moved'), body('bucket'));
  const partCopy = await t.upload(name('part-copy'));
  const slice = body('put').subarray(65_000, 70_000);
  await t.put(`${partCopy}&partNumber=1`, '', {
    'x-amz-copy-source': `${t.Bucket}/${name('put')}`,
    'x-amz-copy-source-range': 'bytes=65000-69999',
  });
  await complete(partCopy, slice);
  stored.set(name('part-copy'), slice);
  const control = marker();
  await t.put(`name-${control}`, `bytes-${control}`);
  await drained();

  await kubo.rpc('files/flush', { arg: '/' });
  const found = [`name-${control}`, `bytes-${control}`, secret].map((needle) => anyBlockHolds(kubo, needle));
  expect(found).toEqual([true, true, false]);
  expect(new Set((await recoverWithAge()).map((bytes) => md5(bytes)))).toEqual(
    new Set([...stored.values()].map((bytes) => md5(bytes))),
  );
  for (const [key, bytes] of stored) {
    expect(md5((await t.signed('GET', key)).body), key).toBe(md5(bytes));
    const start = Math.min(65_530, bytes.length - 20);
    const { body: piece } = await t.signed('GET', key, { range: `bytes=${start}-${start + 19}` });
    expect(piece, key).toEqual(bytes.subarray(start, start + 20));
  }
  for (const how of ['put', 'parts', 'copy', 'part-copy'])
    expect((await t.anonymous('GET', name(how))).status).toBe(403);
  expect((await t.anonymous('GET', name('sse'))).status).toBe(200);
});

it('keeps the ETag and checksum of the plain bytes', async () => {
  const Body = randomBytes(2 * 65_536);
  const ref = { Bucket: t.Bucket, Key: 'k' };
  const { s3 } = t.bridge;
  const put = await s3.send(new PutObjectCommand({ ...ref, Body, ACL: 'private', ChecksumAlgorithm: 'SHA256' }));
  await drained();
  const got = await s3.send(new GetObjectCommand({ ...ref, ChecksumMode: 'ENABLED' }));
  expect(put.ChecksumSHA256).toBeDefined();
  expect(got).toMatchObject({ ETag: `"${md5(Body)}"`, ChecksumSHA256: put.ChecksumSHA256 });
  expect(Body.equals((await got.Body?.transformToByteArray()) ?? Buffer.alloc(0))).toBe(true);
});

it("follows Mastodon's suspension while the node is down, and its reversal", async () => {
  const bytes = marker();
  const cid = await cidOf(bytes);
  const cache = { 'cache-control': 'public, max-age=315576000, immutable' };
  await t.put('original/a.png', bytes, { ...PUBLIC, ...cache, 'content-type': 'image/png' });
  await drained();
  const before = texts(await t.signed('GET', ''), 'LastModified');
  expect((await t.anonymous('GET', 'original/a.png')).headers.location).toContain(cid);

  await kubo.stop();
  await setAcl('original/a.png', 'private');
  expect(outcome(await t.anonymous('GET', 'original/a.png'))).toBe('403 AccessDenied');
  expect(JSON.stringify((await t.signed('HEAD', 'original/a.png')).headers)).not.toContain(cid);
  await t.bridge.restart();
  await kubo.start();
  await until(async () => !(await hasBlock(kubo, cid)) && !anyBlockHolds(kubo, bytes));
  await drained();
  expect([await t.text('original/a.png'), await mirrored()]).toEqual([bytes, []]);

  await setAcl('original/a.png', 'public-read');
  await drained();
  const { location = '' } = (await t.anonymous('GET', 'original/a.png')).headers;
  expect([await (await fetch(location)).text(), await mirrored()]).toEqual([bytes, ['original/a.png']]);
  expect(texts(await t.signed('GET', ''), 'LastModified')).toEqual(before);
});

it("leaves the blocks that a stranger's pin or another published object needs", async () => {
  const [theirs, twin, ours] = [marker(), marker(), marker()];
  const theirCid = await ipfs(kubo.repo, ['add', '--quieter', '--cid-version=1'], theirs);
  for (const [key, bytes] of Object.entries({ theirs, twin, 'other-twin': twin, ours }))
    await t.put(key, bytes, PUBLIC);
  expect((await t.signed('HEAD', 'theirs')).headers['x-amz-meta-cid']).toBe(theirCid);
  await drained();

  for (const key of ['theirs', 'twin', 'ours']) await setAcl(key, 'private');
  await until(() => !anyBlockHolds(kubo, ours));
  await drained();
  expect([await isPinned(kubo, theirCid), await kubo.cli('cat', theirCid)]).toEqual([true, theirs]);
  expect([anyBlockHolds(kubo, twin), await mirrored()]).toEqual([true, ['other-twin']]);
  expect([(await t.anonymous('GET', 'twin')).status, (await t.signed('GET', 'twin')).status]).toEqual([403, 200]);
});

it("follows a bucket's publish switch both ways, from a command beside the server", async () => {
  const bytes = marker();
  await t.put('k', bytes, PUBLIC);
  await drained();
  await cliJson(t.bridge, 'bucket', 'set', t.Bucket, '--publish=false');
  expect((await t.anonymous('GET', 'k')).body.toString()).toBe(bytes);
  await until(() => !anyBlockHolds(kubo, bytes));
  expect(await mirrored()).toEqual([]);
  await cliJson(t.bridge, 'bucket', 'set', t.Bucket, '--publish=true');
  await until(async () => (await t.anonymous('GET', 'k')).status === 307);
});

it('does not start without its own sealing key, and never replaces it', async () => {
  await t.put('k', 'hello', PRIVATE);
  await drained();
  await t.bridge.stop();
  renameSync(keyFile(), `${keyFile()}.away`);
  expect(await t.bridge.runCli(['run'])).toMatchObject({ code: 1, stderr: expect.stringContaining('is missing') });
  writeFileSync(keyFile(), SealingKey.generate().toFileText(), { flag: 'wx' });
  expect(await t.bridge.runCli(['run'])).toMatchObject({ code: 1, stderr: expect.stringContaining('is another key') });
  renameSync(`${keyFile()}.away`, keyFile());
  await t.bridge.start();
  expect(await t.text('k')).toBe('hello');
});
