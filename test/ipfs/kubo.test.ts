import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { createKubo, joinNode } from '../../src/cli/node-connection.ts';
import { loadSettings } from '../../src/config/load.ts';
import { blockOf, RAW } from '../../src/ipfs/block.ts';
import { BadBlockError, NodeUnavailableError } from '../../src/ipfs/errors.ts';
import { node } from '../maintenance/harness.ts';
import { blockFile } from '../support/node-state.ts';

test('in a cluster, no block counts as missing or damaged while a node that may have it is away', async () => {
  const [here, away] = await Promise.all([node(), node()]);
  // Reads never call the cluster's own API.
  const settings = loadSettings({}, { RPC_ADDRESS: `${here.rpcUrl},${away.rpcUrl}`, CLUSTER_API: here.rpcUrl });
  const kubo = createKubo(settings);
  await joinNode(kubo, settings);
  onTestFinished(() => kubo.disconnect());
  const [absent, rotten, nowhere] = ['absent', 'rotten', 'nowhere'].map((text) => blockOf(RAW, Buffer.from(text)));
  await kubo.putBlocks([rotten], kubo.nodes[0]);
  await kubo.putBlocks([absent, rotten], kubo.nodes[1]);
  writeFileSync(blockFile(here, rotten.cid.toString()), 'rot');

  await away.stop();
  for (const { cid } of [rotten, absent]) await expect(kubo.getBlock(cid)).rejects.toThrow(NodeUnavailableError);

  await away.start();
  for (const { cid, bytes } of [rotten, absent]) expect(await kubo.getBlock(cid)).toEqual(bytes);
  await expect(kubo.getBlock(nowhere.cid)).rejects.toThrow(BadBlockError);
});
