import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { DeleteObjectCommand } from '@aws-sdk/client-s3';
import { expect, onTestFinished, test } from 'vitest';
import { blockOf, RAW } from '../../src/ipfs/block.ts';
import { MAIN, runCli } from '../support/bridge.ts';
import { leafCid } from '../support/digests.ts';
import { listen } from '../support/listen.ts';
import { blockFile, mfsTree, pinsNamed } from '../support/node-state.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';
import { bridgeOn, CLEAN, fsck, node } from './harness.ts';

async function json(run: ReturnType<typeof runCli>, code = 0) {
  const result = await run;
  expect(result.code, result.stderr).toBe(code);
  return JSON.parse(result.stdout);
}

function filesIn(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());
}

const holds = (folder: string, needle: string) => filesIn(folder).some((path) => readFileSync(path).includes(needle));

test('an encrypted, incremental backup hides what is private, and restores onto an empty node of our own', async () => {
  const kubo = await node();
  const bridge = await bridgeOn({ kubo });
  const video = randomBytes(2_500_000);
  await bridge.put('video', video, { ContentType: 'video/mp4' });
  await bridge.put('empty', '');
  await bridge.put('pinned-key', 'a pinned secret', { ACL: 'private' });
  await bridge.drained();
  const folder = tempDir('backup');
  const env = { BACKUP_PASSPHRASE: 'correct horse' };
  expect((await json(bridge.runCli(['backup', folder, '--json'], env))).copied.contents).toBe(3);

  // With the node away, these stay in the spool.
  await kubo.stop();
  await bridge.put('spooled', 'spooled');
  await bridge.put('spooled-key', 'a spooled secret', { ACL: 'private' });
  expect(await json(bridge.runCli(['backup', folder, '--json'], env))).toMatchObject({
    objects: 5,
    copied: { contents: 2 },
  });
  for (const secret of ['secret', 'AGE-SECRET-KEY', 'spooled-key', leafCid('a spooled secret')]) {
    expect(holds(folder, secret), secret).toBe(false);
  }

  const dataDir = tempDir('data');
  const refused = await runCli(['restore', folder], { DATA_DIR: dataDir, BACKUP_PASSPHRASE: 'wrong' });
  expect(refused.stderr).toContain('The passphrase does not open');
  const restored = await runCli(['restore', folder], { DATA_DIR: dataDir, ...env });
  expect(restored.stderr).toMatch(/^This backup is \d+ seconds? old.*deleted or made private since/);
  expect(restored.stdout).toContain('Objects: 5. The mirror is at /buckets.');
  expect((await runCli(['restore', folder], { DATA_DIR: dataDir, ...env })).stderr).toContain('never overwrites');

  const copy = await bridgeOn({ dataDir });
  expect((await copy.get('video')).equals(video)).toBe(true);
  const texts = await Promise.all(['empty', 'pinned-key', 'spooled', 'spooled-key'].map(copy.get));
  expect(texts.map(String)).toEqual(['', 'a pinned secret', 'spooled', 'a spooled secret']);
  expect(await fsck(copy, '--deep')).toEqual(CLEAN);
});

test('a restore beside the live store leaves its pins and its mirror alone, then and later', async () => {
  const kubo = await node();
  const live = await bridgeOn({ kubo });
  await live.put('a', 'a');
  await live.put('b', 'b', { ACL: 'private' });
  await live.drained();
  await live.stop();
  const folder = tempDir('backup');
  await json(live.runCli(['backup', folder, '--json']));
  const pins = await pinsNamed(kubo, 'pinbridge:');

  const dataDir = tempDir('data');
  const { mirror } = await json(live.runCli(['restore', folder, '--json'], { DATA_DIR: dataDir }));
  expect(await mfsTree(kubo, mirror)).toEqual({ 'media/a': leafCid('a') });
  const practice = await bridgeOn({ kubo, dataDir });
  for (const Key of ['a', 'b']) await practice.s3.send(new DeleteObjectCommand({ Bucket: 'media', Key }));
  await practice.drained();
  await until(async () => (await pinsNamed(kubo, `pinbridge:${mirror.split('-')[1]}`)).size === 0);

  expect(await pinsNamed(kubo, 'pinbridge:')).toEqual(pins);
  await kubo.rpc('repo/gc');
  expect(await fsck(live, '--deep')).toEqual(CLEAN);
});

test('a damaged backup is found out and told of, a restore from it is finished later, and fsck mends from it', async () => {
  const [kubo, empty] = await Promise.all([node(), node()]);
  const bridge = await bridgeOn({ kubo });
  await bridge.put('a', 'first content');
  await bridge.put('b', 'second content');
  await bridge.drained();
  const folder = tempDir('backup');
  await json(bridge.runCli(['backup', folder, '--json']));

  const messages: string[] = [];
  const webhook = createServer(async (request, response) => response.end(void messages.push(await text(request))));
  onTestFinished(() => void webhook.close());
  const notify = ['--notify', `${await listen(webhook)}/topic`];

  const rotten = tempDir('rotten');
  cpSync(folder, rotten, { recursive: true });
  const pack = filesIn(rotten).find((path) => path.endsWith('.car')) ?? '';
  writeFileSync(pack, readFileSync(pack, 'latin1').replace('second', 'SECOND'), 'latin1');
  const verdict = await json(runCli(['backup', rotten, '--verify', '--json', ...notify]), 2);
  expect(verdict).toMatchObject({ missing: { keys: ['media/b'] }, faults: [expect.stringContaining(pack)] });
  expect((await bridge.runCli(['backup', join(pack, 'below-a-file'), ...notify])).code).toBe(1);
  expect(messages).toEqual([expect.stringContaining('is incomplete'), expect.stringContaining('failed: ENOTDIR')]);

  const target = { DATA_DIR: tempDir('data'), RPC_ADDRESS: empty.rpcUrl };
  expect(await json(runCli(['restore', rotten, '--json'], target), 2)).toMatchObject({ objects: 1, lost: 1 });
  expect(await json(runCli(['restore', folder, '--json'], target))).toMatchObject({ objects: 2, mirror: '/buckets' });
  expect(Object.keys(await mfsTree(empty, '/buckets/media'))).toEqual(['a', 'b']);

  writeFileSync(blockFile(kubo, leafCid('first content')), '');
  rmSync(blockFile(kubo, leafCid('second content')));
  const problems = ['damaged a', 'damaged b'];
  expect(await fsck(bridge, '--deep', '--repair', '--from', folder)).toEqual({ code: 0, problems, remaining: [] });
  await kubo.rpc('repo/gc');
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
});

test('a failed run spoils nothing, and --keep frees expired content', async () => {
  const kubo = await node();
  const bridge = await bridgeOn({ kubo });
  await bridge.put('stays', 'content that stays');
  await bridge.put('goes', 'content that goes');
  await bridge.drained();
  const folder = tempDir('backup');
  const first = await json(bridge.runCli(['backup', folder, '--json']));
  await bridge.s3.send(new DeleteObjectCommand({ Bucket: 'media', Key: 'goes' }));
  await bridge.put('new', 'new content');
  await bridge.drained();

  await kubo.stop();
  expect((await bridge.runCli(['backup', folder, '--keep', '0'])).stderr).toContain('The IPFS node failed');
  expect((await json(runCli(['backup', folder, '--verify', '--json']))).snapshot).toBe(first.snapshot);
  await kubo.start();

  const second = await json(bridge.runCli(['backup', folder, '--json', '--keep', '28d']));
  expect(holds(folder, 'content that goes')).toBe(true);
  const third = await json(bridge.runCli(['backup', folder, '--json', '--keep', '0']));
  expect(third).toMatchObject({ copied: { contents: 0 }, pruned: [first.snapshot, second.snapshot] });
  expect(holds(folder, 'content that goes')).toBe(false);
  expect(readdirSync(join(folder, 'snapshots'))).toEqual([third.snapshot]);
  expect((await json(runCli(['backup', folder, '--verify', '--json']))).objects).toBe(2);
});

test('a backup and a restore that are killed midway can be run again', async () => {
  const [kubo, empty] = await Promise.all([node(), node()]);
  const bridge = await bridgeOn({ kubo });
  const video = randomBytes(40_000_000);
  await bridge.put('video', video);
  await bridge.drained();
  const folder = tempDir('backup');

  async function killWhen(args: string[], env: Record<string, string>, isMidway: () => unknown) {
    const child = spawn(process.execPath, [MAIN, ...args], { env, stdio: 'ignore' });
    const exited = once(child, 'exit');
    await until(isMidway);
    child.kill('SIGKILL');
    expect((await exited)[1]).toBe('SIGKILL');
  }
  const drafts = () => filesIn(folder).filter((path) => path.includes('.new'));
  await killWhen(['backup', folder], { DATA_DIR: bridge.dataDir, RPC_ADDRESS: kubo.rpcUrl }, () =>
    drafts().some((path) => path.endsWith('.car.new')),
  );
  expect((await runCli(['backup', folder, '--verify'])).stderr).toContain('holds no finished backup');
  await json(bridge.runCli(['backup', folder, '--json']));
  expect(drafts()).toEqual([]);

  const target = { DATA_DIR: tempDir('data'), RPC_ADDRESS: empty.rpcUrl };
  const firstLeaf = blockOf(RAW, video.subarray(0, 2 ** 20)).cid.toString();
  await killWhen(['restore', folder], target, () => existsSync(blockFile(empty, firstLeaf)));
  expect(await json(runCli(['restore', folder, '--json'], target))).toMatchObject({ objects: 1, mirror: '/buckets' });
  await empty.rpc('repo/gc');
  const restored = await bridgeOn({ kubo: empty, dataDir: target.DATA_DIR });
  expect((await restored.get('video')).equals(video)).toBe(true);
});
