import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { DeleteObjectCommand, PutObjectAclCommand } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { startAricanduva } from '../support/aricanduva.ts';
import { runCli } from '../support/bridge.ts';
import { ipfs } from '../support/kubo.ts';
import { anyBlockHolds, blockFile, hasBlock, isPinned, mfsTree, pinsNamed } from '../support/node-state.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';
import { bridgeOn, CLEAN, fsck, node } from './harness.ts';

const setAcl = ({ s3 }, Key: string, ACL: 'private' | 'public-read') =>
  s3.send(new PutObjectAclCommand({ Bucket: 'media', Key, ACL }));

test('inherited and added contents keep their CIDv0 through repair, restore and a move, and can be purged', async () => {
  const [kubo, other] = await Promise.all([node(), node()]);
  const bytes = { old: randomBytes(700_000), hidden: randomBytes(600_000), added: randomBytes(500_000) };
  const old = startAricanduva(kubo);
  const cids = {
    old: await old.put('media', 'old', bytes.old, 5),
    hidden: await old.put('media', 'hidden', bytes.hidden),
    added: await ipfs(kubo.repo, ['add', '--quieter', '--pin=false'], bytes.added),
  };
  const bridge = await bridgeOn({ kubo, dataDir: old.killed() });
  expect((await bridge.runCli(['add', 'media/added', `/ipfs/${cids.added}`])).code).toBe(0);
  await setAcl(bridge, 'hidden', 'private');
  await bridge.drained();
  const folder = tempDir('backup');
  expect((await bridge.runCli(['backup', folder])).code).toBe(0);

  // aricanduva's pin holds this damaged block too.
  writeFileSync(blockFile(kubo, cids.old), 'rot');
  expect(await fsck(bridge, '--deep', '--repair', '--from', folder)).toMatchObject({ code: 0, remaining: [] });
  await bridge.drained();
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);

  const dataDir = tempDir('data');
  expect((await runCli(['restore', folder], { DATA_DIR: dataDir, RPC_ADDRESS: other.rpcUrl })).code).toBe(0);
  const copy = await bridgeOn({ kubo: other, dataDir });
  await setAcl(copy, 'hidden', 'public-read');
  await copy.drained();
  await other.rpc('repo/gc');
  for (const key of Object.keys(bytes)) expect((await copy.get(key)).equals(bytes[key]), key).toBe(true);
  expect(await mfsTree(other, '/buckets/media')).toEqual(cids);

  expect((await bridge.runCli(['purge', 'media/old'])).stdout).toContain('Blocks gone from the node: 5 of 5');
  expect(anyBlockHolds(kubo, bytes.old.subarray(0, 64))).toBe(false);
  await expect(bridge.put('again', bytes.old)).rejects.toThrow();
});

test("after a move, a stranger's nameless pin on the new node is not taken for aricanduva's", async () => {
  const [kubo, other] = await Promise.all([node(), node()]);
  const old = startAricanduva(kubo);
  const cid = await old.put('media', 'old', Buffer.from('old'));
  const bridge = await bridgeOn({ kubo, dataDir: old.killed() });
  await bridge.drained();

  await ipfs(other.repo, ['add', '--quieter'], Buffer.from('old'));
  await bridge.restart({ RPC_ADDRESS: other.rpcUrl });
  expect((await fsck(bridge, '--repair')).code).toBe(0);
  await bridge.s3.send(new DeleteObjectCommand({ Bucket: 'media', Key: 'old' }));
  await until(async () => (await pinsNamed(other, 'pinbridge:')).size === 0);
  expect((await bridge.runCli(['gc'])).code).toBe(0);
  expect([await isPinned(other, cid), await hasBlock(other, cid)]).toEqual([true, true]);
});

test('fsck names a missing inherited object that was made private', async () => {
  const kubo = await node();
  const old = startAricanduva(kubo);
  old.addRow(await ipfs(kubo.repo, ['add', '--quieter', '--only-hash'], Buffer.from('gone')), 'media', 'gone', 4);
  const bridge = await bridgeOn({ kubo, dataDir: old.killed() });
  await bridge.settled();
  await setAcl(bridge, 'gone', 'private');
  expect(await fsck(bridge)).toMatchObject({ code: 2, problems: ['lost gone'] });
});
