import { expect, onTestFinished, test } from 'vitest';
import { startKubo } from './kubo.ts';

test('the test node has no way to peers, hashes under the profile, and survives a kill on the same ports', async () => {
  const kubo = await startKubo({ authorizations: { us: { AuthSecret: 'basic:a:b', AllowedPaths: ['/api/v0'] } } });
  onTestFinished(kubo.stop);
  expect(await kubo.cidOf('hello world')).toBe('bafkreifzjut3te2nhyekklss27nh3k72ysco7y32koao5eei66wof36n5e');
  const { ID, Addresses } = await kubo.rpc('id');
  expect(Addresses).toEqual([`/p2p/${ID}`]);

  await kubo.kill();
  await kubo.start();
  expect(await kubo.cli('id', '--format', '<id>')).toBe(ID);
  expect((await fetch(`${kubo.rpcUrl}/api/v0/id`, { method: 'POST' })).status).toBe(403);
});
