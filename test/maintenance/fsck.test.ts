import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DeleteObjectCommand } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { leafCid } from '../support/digests.ts';
import { blockFile, isPinned, mfsTree, pinsNamed } from '../support/node-state.ts';
import { until } from '../support/wait.ts';
import { bridgeOn, CLEAN, fsck, node } from './harness.ts';

test('a lost pin and a lost mirror are named, left alone, and rebuilt by --repair', async () => {
  const kubo = await node();
  const bridge = await bridgeOn({ kubo });
  for (const key of ['a', 'a/b', 'odd//key', 'folder/c']) await bridge.put(key, key);
  await bridge.put('secret', 'secret', { ACL: 'private' });
  await bridge.drained();
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);

  const pins = await pinsNamed(kubo, 'pinbridge:');
  for (const root of pins.keys()) await kubo.rpc('pin/rm', { arg: root });
  await kubo.rpc('files/rm', { arg: '/buckets/media/folder', recursive: true });
  const unpinned = ['a', 'a/b', 'folder/c', 'odd//key', 'secret'].map((key) => `unpinned ${key}`);
  const problems = ['mirror-missing folder/c', ...unpinned];
  expect(await fsck(bridge)).toEqual({ code: 2, problems, remaining: [] });
  expect((await pinsNamed(kubo, 'pinbridge:')).size).toBe(0);

  await bridge.stop();
  expect(await fsck(bridge, '--repair')).toEqual({ code: 0, problems, remaining: [] });
  expect(await mfsTree(kubo, '/buckets/media')).toEqual({ a: leafCid('a'), 'folder/c': leafCid('folder/c') });
  await kubo.rpc('repo/gc');
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
});

test('a pin in our name that the catalog does not know is removed only when asked', async () => {
  const kubo = await node();
  const bridge = await bridgeOn({ kubo });
  await bridge.put('a', 'a');
  await bridge.put('b', 'b');
  await bridge.drained();
  const [name] = (await pinsNamed(kubo, 'pinbridge:')).values();
  await kubo.rpc('pin/add', { arg: leafCid('a'), name: `${name}` });
  await kubo.rpc('pin/add', { arg: leafCid('b'), name: `copy of ${name}` });

  expect(await fsck(bridge, '--repair')).toEqual({ code: 0, problems: ['unknown-pin'], remaining: ['unknown-pin'] });
  expect((await fsck(bridge, '--repair', '--remove-unknown-pins')).remaining).toEqual([]);
  expect([...(await pinsNamed(kubo, 'copy of')).keys()]).toEqual([leafCid('b')]);
  expect((await pinsNamed(kubo, 'pinbridge:')).has(leafCid('a'))).toBe(false);
});

test('lost content is named, is not redirected to, holds up nothing, and is mended by an equal upload', async () => {
  const kubo = await node();
  const bridge = await bridgeOn({ kubo, env: { MODE: 'redirect', GATEWAY: kubo.gatewayUrl } });
  for (const key of ['zeroed.txt', 'gone.txt', 'twice.txt', 'whole.txt'])
    await bridge.put(key, key, { ACL: 'public-read' });
  await bridge.put('private-twin', 'twice.txt', { ACL: 'private' });
  await bridge.drained();
  for (const key of ['zeroed.txt', 'twice.txt']) writeFileSync(blockFile(kubo, leafCid(key)), '');
  rmSync(blockFile(kubo, leafCid('gone.txt')));
  await kubo.stop();
  await kubo.start();

  const { code, problems, remaining } = await fsck(bridge, '--deep', '--repair');
  expect(problems).toEqual(['damaged gone.txt', 'damaged twice.txt', 'damaged zeroed.txt']);
  expect({ code, remaining }).toEqual({ code: 2, remaining: ['lost gone.txt', 'lost zeroed.txt'] });
  const statusOf = async (key) => (await fetch(`${bridge.url}/media/${key}`, { redirect: 'manual' })).status;
  expect([await statusOf('gone.txt'), await statusOf('twice.txt')]).toEqual([503, 307]);
  await expect(bridge.get('gone.txt')).rejects.toThrow(/damaged.*fsck --repair/);

  await bridge.s3.send(new DeleteObjectCommand({ Bucket: 'media', Key: 'whole.txt' }));
  await until(async () => !(await isPinned(kubo, leafCid('whole.txt'))));
  await bridge.put('elsewhere', 'zeroed.txt');
  await bridge.s3.send(new DeleteObjectCommand({ Bucket: 'media', Key: 'gone.txt' }));
  await bridge.drained();
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
  expect(Object.keys(await mfsTree(kubo, '/buckets/media'))).toEqual(['elsewhere', 'twice.txt', 'zeroed.txt']);
});

test('a damaged spool copy is mended from the node, and a damaged block from the spool', async () => {
  const kubo = await node();
  const bridge = await bridgeOn({ kubo, env: { SPOOL_RETENTION: '1h' } });
  await bridge.put('large', randomBytes(600_000));
  await bridge.settled();
  const spool = join(bridge.dataDir, 'spool');
  for (const file of readdirSync(spool)) writeFileSync(join(spool, file), 'cut');
  await bridge.put('small', 'small');
  await bridge.settled();
  writeFileSync(blockFile(kubo, leafCid('small')), 'other');

  const problems = ['damaged small', 'spool-damaged large'];
  expect(await fsck(bridge, '--deep', '--repair')).toEqual({ code: 0, problems, remaining: [] });
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
});

test('a store moves to an empty node, which fetches from its peer', async () => {
  const [old, fresh] = await Promise.all([node(), node()]);
  const bridge = await bridgeOn({ kubo: old });
  const video = randomBytes(2_500_000);
  await bridge.put('video', video);
  await bridge.put('secret', 'secret', { ACL: 'private' });
  await bridge.drained();
  for (const kubo of [old, fresh]) {
    await kubo.cli('config', '--json', 'Addresses.Swarm', '["/ip4/127.0.0.1/tcp/0"]');
    await kubo.stop();
    await kubo.start();
  }
  await fresh.rpc('swarm/connect', { arg: (await old.rpc('id')).Addresses[0] });
  await bridge.restart({ RPC_ADDRESS: fresh.rpcUrl });
  await until(() => bridge.logs().includes('pinbridge fsck --repair'));

  const problems = ['damaged secret', 'damaged video', 'other-node'];
  expect(await fsck(bridge, '--repair')).toEqual({ code: 0, problems, remaining: [] });
  await old.stop();
  await fresh.rpc('repo/gc');
  expect((await bridge.get('video')).equals(video)).toBe(true);
  expect(String(await bridge.get('secret'))).toBe('secret');
  expect(Object.keys(await mfsTree(fresh, '/buckets/media'))).toEqual(['video']);
});

test('a busy store on its own node shows no damage, nor does a stopped one', async () => {
  const bridge = await bridgeOn({ env: { GC_INTERVAL: '1s' } });
  let isBusy = true;
  const clients = [0, 1].map(async (client) => {
    for (let n = 0; isBusy; n++) {
      await bridge.put(`${client}/${n % 7}`, `content ${n % 23}`, { ACL: n % 3 ? undefined : 'private' });
      await bridge.s3.send(new DeleteObjectCommand({ Bucket: 'media', Key: `${client}/${(n + 3) % 7}` }));
    }
  });
  try {
    for (let round = 0; round < 3; round++) expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
  } finally {
    isBusy = false;
    await Promise.all(clients);
  }
  await bridge.stop();
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
});
