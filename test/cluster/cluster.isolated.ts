import { randomBytes } from 'node:crypto';
import { DeleteObjectCommand, GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { CLEAN, fsck } from '../maintenance/harness.ts';
import { type Bridge, runCli, startBridge } from '../support/bridge.ts';
import { hasBlock, isPinned, pinsNamed } from '../support/node-state.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';
import { CREDENTIALS, type Peer, startPeers } from './peers.ts';

const Bucket = 'media';
const PROMPT = { SPOOL_RETENTION: '0', UNPIN_AFTER: '0', CACHE_SIZE: '0' };

let peers: Peer[];
let bridge: Bridge;
let written: Map<string, Buffer>;

const clusterSettings = (listed = peers) => ({
  ...PROMPT,
  ...CREDENTIALS,
  RPC_ADDRESS: listed.map(({ kubo }) => kubo.rpcUrl).join(','),
  CLUSTER_API: listed.map(({ url }) => url).join(','),
});

/** Published and private, small and of several blocks. Resolves to the published CIDs. */
async function write(prefix: string) {
  const cids = [];
  for (const [index, size] of [10, 100_000, 2_500_000, 20, 1_500_000].entries()) {
    const [Key, Body] = [`${prefix}/${index}`, randomBytes(size)];
    await bridge.s3.send(new PutObjectCommand({ Bucket, Key, Body, ACL: index > 2 ? 'private' : undefined }));
    written.set(Key, Body);
    const { Metadata } = await bridge.s3.send(new GetObjectCommand({ Bucket, Key, Range: 'bytes=0-0' }));
    if (Metadata?.cid) cids.push(Metadata.cid);
  }
  return cids;
}

const drained = () => until(async () => (await bridge.health()).spool.bytes === 0, { timeout: 120_000 });

async function expectAllReadable() {
  for (const [Key, bytes] of written) {
    const { Body } = await bridge.s3.send(new GetObjectCommand({ Bucket, Key }));
    expect(bytes.equals(await Body.transformToByteArray()), Key).toBe(true);
  }
}

async function holders(cid: string, among = peers) {
  const held = await Promise.all(among.map(({ kubo }) => isPinned(kubo, cid)));
  return among.filter((_, index) => held[index]);
}

beforeEach(async () => {
  peers = await startPeers();
  written = new Map();
});

afterEach(async ({ task }) => {
  if (task.result?.state === 'fail') console.log(bridge.logs());
  await bridge.kill();
  await Promise.all(peers.map((peer) => peer.destroy()));
});

test.each([0, 1, 2])(
  'with peer %i and its disk destroyed, everything reads back and writing goes on',
  async (index) => {
    bridge = await startBridge({ env: clusterSettings() });
    const before = await write('before');
    await drained();
    await bridge.settled();
    for (const cid of before) await until(async () => (await holders(cid)).length === 2);
    const wasHolder = (await holders(before[0])).includes(peers[index]);

    await peers[index].destroy();
    const survivors = peers.filter((peer) => peer !== peers[index]);
    // Leaves them only what is pinned or mirrored, and not what they merely passed on.
    for (const { kubo } of survivors) await kubo.rpc('repo/gc');
    await expectAllReadable();
    if (wasHolder) await until(async () => (await bridge.health()).replication.under_replicated.objects === 5);

    const after = await write('after');
    await drained();
    for (const cid of after) expect(await holders(cid, survivors)).toHaveLength(2);
    await bridge.restart();
    await expectAllReadable();
    expect((await bridge.health()).status).toBe('200 OK');
  },
);

test('deletes reach all peers, and what is made private leaves all of them', async () => {
  bridge = await startBridge({ env: { ...clusterSettings(), CLUSTER_REPLICAS: '3' } });
  const [cid] = await write('a');
  await drained();
  expect(await holders(cid)).toHaveLength(3);

  await bridge.s3.send(new PutObjectCommand({ Bucket, Key: 'a/0', Body: written.get('a/0'), ACL: 'private' }));
  for (const { kubo } of peers) await until(async () => !(await hasBlock(kubo, cid)));
  await drained();
  await expectAllReadable();

  for (const Key of written.keys()) await bridge.s3.send(new DeleteObjectCommand({ Bucket, Key }));
  // Cluster does not hand the pin's name on to Kubo, and a new repo has one pin of its own.
  for (const { kubo } of peers) await until(async () => (await pinsNamed(kubo, '')).size === 1);
});

test('the spool copy stays while fewer peers than wanted hold the pin', async () => {
  bridge = await startBridge({ env: { ...clusterSettings(), CLUSTER_REPLICAS: '4' } });
  await write('a');
  await until(() => bridge.logs().includes('not enough peers'));
  expect(await bridge.health()).toMatchObject({ backlog: { objects: 5 }, spool: { bytes: 4_100_030 } });

  await bridge.restart({ CLUSTER_REPLICAS: '2' });
  await drained();
  await expectAllReadable();
});

test('turning the cluster on moves existing groups over with no moment unpinned', async () => {
  const [home, ...others] = peers;
  bridge = await startBridge({ kubo: home.kubo, env: PROMPT });
  const cids = await write('a');
  await drained();
  await bridge.settled();
  await home.kubo.cli('files', 'rm', '-r', '/buckets');
  await until(async () => (await pinsNamed(home.kubo, 'pinbridge:')).size === 1);

  await bridge.restart(clusterSettings());
  await until(async () => (await pinsNamed(home.kubo, 'pinbridge:')).size === 0);
  // The moment that the direct pin is seen gone, the copies must be there.
  for (const cid of cids) expect(await holders(cid)).toHaveLength(2);
  for (const { kubo } of peers) await kubo.rpc('repo/gc');
  expect((await bridge.health()).replication).toEqual({ replicas: 2, under_replicated: { groups: 0, objects: 0 } });

  // One listed node is enough: it fetches from the peers that hold the content.
  await home.destroy();
  await bridge.restart(clusterSettings(others.slice(0, 1)));
  await expectAllReadable();

  await bridge.restart({ CLUSTER_API: undefined });
  await until(() => bridge.logs().includes('pinned through IPFS Cluster. Set CLUSTER_API'));
});

test('a bearer token is accepted, and wrong credentials are named', async () => {
  bridge = await startBridge({ env: { ...clusterSettings(), CLUSTER_CREDENTIALS_PASSWORD: 'wrong' } });
  await write('a');
  await until(() => bridge.logs().includes('Check the CLUSTER_CREDENTIALS settings'));

  const { token } = await peers[0].api('/token', 'POST');
  await bridge.restart({
    CLUSTER_CREDENTIALS_USERNAME: undefined,
    CLUSTER_CREDENTIALS_PASSWORD: undefined,
    CLUSTER_CREDENTIALS_TOKEN: token,
  });
  await drained();
  expect(bridge.logs()).not.toContain(token);
});

test('fsck names the keys that lack copies, and builds the mirror on a new first node', async () => {
  bridge = await startBridge({ env: { ...clusterSettings(), CLUSTER_REPLICAS: '3' } });
  await write('a');
  await drained();
  await bridge.settled();
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
  const alone = await bridge.runCli(['fsck', '--repair'], {
    CLUSTER_API: undefined,
    RPC_ADDRESS: peers[0].kubo.rpcUrl,
  });
  expect(alone).toMatchObject({ code: 1, stderr: expect.stringContaining('Set CLUSTER_API') });

  await peers[0].destroy();
  const short = [...written.keys()].map((key) => `under-replicated ${key}`);
  expect(await fsck(bridge, '--deep')).toEqual({ ...CLEAN, problems: ['mirror-unchecked', ...short] });

  await bridge.stop();
  const rest = { ...clusterSettings(peers.slice(1)), CLUSTER_REPLICAS: '2' };
  expect((await bridge.runCli(['fsck', '--repair'], rest)).code).toBe(0);
  await bridge.start(rest);
  await bridge.settled();
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
});

test('a purge reaches every peer, and a backup brings back what no peer has', async () => {
  bridge = await startBridge({ env: clusterSettings() });
  const [, , video] = await write('a');
  await drained();
  await bridge.settled();
  const folder = tempDir('backup');
  expect((await bridge.runCli(['backup', folder])).code).toBe(0);
  expect((await bridge.runCli(['purge', video])).stdout).toContain('Blocks gone from the node: 4 of 4');
  for (const { kubo } of peers) expect(await hasBlock(kubo, video)).toBe(false);
  await bridge.kill();

  const dataDir = tempDir('data');
  const restored = await runCli(['restore', folder], { ...clusterSettings(), DATA_DIR: dataDir });
  expect(restored.code, restored.stderr).toBe(0);
  bridge = await startBridge({ dataDir, env: clusterSettings() });
  expect(await holders(video)).toHaveLength(2);
  for (const { kubo } of peers) await kubo.rpc('repo/gc');
  await expectAllReadable();
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
});
