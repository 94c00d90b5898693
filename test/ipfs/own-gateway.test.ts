import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { blockOf, RAW } from '../../src/ipfs/block.ts';
import { OwnGateway } from '../../src/ipfs/own-gateway.ts';
import { ipfs, startKubo } from '../support/kubo.ts';
import { blockFile } from '../support/node-state.ts';

test('it gives a block only if the node has the right bytes', async () => {
  const kubo = await startKubo();
  const gateway = new OwnGateway(kubo.gatewayUrl);
  const [whole, damaged, missing] = [300_000, 100, 100].map((size) => blockOf(RAW, randomBytes(size)));
  try {
    for (const { bytes } of [whole, damaged]) await ipfs(kubo.repo, ['block', 'put'], bytes);
    writeFileSync(blockFile(kubo, `${damaged.cid}`), Buffer.alloc(100));
    await expect
      .poll(async () => (await gateway.tryBlock(whole.cid))?.equals(whole.bytes), { timeout: 30_000 })
      .toBe(true);
    expect(await gateway.tryBlock(damaged.cid)).toBeUndefined();
    expect(await gateway.tryBlock(missing.cid)).toBeUndefined();
  } finally {
    await kubo.stop();
  }
  expect(await gateway.tryBlock(whole.cid)).toBeUndefined();
});
