import { expect, test } from 'vitest';
import { onSite } from '../../src/cli/site.ts';
import { withStore } from '../../src/cli/with-store.ts';
import { loadSettings } from '../../src/config/load.ts';
import { check } from '../../src/maintenance/check/check.ts';
import { Repair } from '../../src/maintenance/check/repair.ts';
import { until } from '../support/wait.ts';
import { bridgeOn, CLEAN, fsck, node } from './harness.ts';

test('a repair that was begun on the wrong node costs the right one no pin', async () => {
  const [kubo, wrong] = await Promise.all([node(), node()]);
  const bridge = await bridgeOn({ kubo, env: { GC_INTERVAL: '0' } });
  await bridge.put('picture', 'the only copy');
  await bridge.drained();
  await kubo.cli('files', 'rm', '-r', '/buckets');

  const settings = loadSettings({}, { DATA_DIR: bridge.dataDir, RPC_ADDRESS: wrong.rpcUrl });
  const interrupted = onSite(settings, async (site) => {
    const repair = new Repair(site, {});
    for await (const findings of check(site, { deep: false })) await repair.note(findings);
  });
  await withStore(settings, interrupted);
  await bridge.put('next', 'changes the group');
  await until(async () => bridge.logs().includes('fsck --repair') || (await bridge.health()).spool.bytes === 0);
  await kubo.rpc('repo/gc');

  expect(await fsck(bridge, '--repair')).toMatchObject({ code: 0, remaining: [] });
  await bridge.drained();
  expect(String(await bridge.get('picture'))).toBe('the only copy');
  expect(await fsck(bridge, '--deep')).toEqual(CLEAN);
});
