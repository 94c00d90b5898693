import { randomBytes } from 'node:crypto';
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CID } from 'multiformats/cid';
import { expect, test } from 'vitest';
import { blockOf, RAW } from '../../src/ipfs/block.ts';
import { BlockFiles } from '../../src/ipfs/block-files.ts';
import { ipfs, startKubo } from '../support/kubo.ts';
import { blockFile } from '../support/node-state.ts';
import { tempDir } from '../support/temp.ts';

test("it finds Kubo's blocks under either version of their CID, and gives only whole ones", async () => {
  const kubo = await startKubo();
  const files = (await BlockFiles.open(kubo.repo, tempDir())) ?? expect.unreachable();
  const blocks = [2 ** 20, 0, 100, 100, 100, 100].map((size) => blockOf(RAW, randomBytes(size)));
  const [large, empty, zeroed, emptied, lengthened, missing] = blocks;
  try {
    for (const { bytes } of blocks.slice(0, -1)) await ipfs(kubo.repo, ['block', 'put'], bytes);
    writeFileSync(blockFile(kubo, `${zeroed.cid}`), Buffer.alloc(100));
    writeFileSync(blockFile(kubo, `${emptied.cid}`), '');
    appendFileSync(blockFile(kubo, `${lengthened.cid}`), 'x');

    for (const { cid, bytes } of [large, empty]) expect((await files.tryBlock(cid))?.equals(bytes)).toBe(true);
    for (const { cid } of [zeroed, emptied, lengthened, missing]) expect(await files.tryBlock(cid)).toBeUndefined();
    const v0 = CID.parse((await ipfs(kubo.repo, ['add', '-Q', '--cid-version=0', '--raw-leaves=false'], 'old')).trim());
    expect(String(await files.tryBlock(v0))).toContain('old');
  } finally {
    await kubo.stop();
  }
});

test("it leaves blocks on another disk than the spool's to the node", async () => {
  const repo = tempDir();
  mkdirSync(join(repo, 'blocks'));
  expect(await BlockFiles.open(repo, repo)).toBeDefined();
  expect(await BlockFiles.open(repo, '/dev')).toBeUndefined();
});
