import { expect, onTestFinished, test } from 'vitest';
import { onSite } from '../../src/cli/site.ts';
import { withStore } from '../../src/cli/with-store.ts';
import { backUp } from '../../src/maintenance/backup/backup.ts';
import { runCli } from '../support/bridge.ts';
import { hasBlock, isPinned } from '../support/node-state.ts';
import { startService } from '../support/service.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';
import { bridgeOn, node } from './harness.ts';

test('a backup keeps what is deleted under it, and copes with what is erased under it', async () => {
  const kubo = await node();
  const service = await startService(kubo);
  onTestFinished(() => service.stop());
  await service.put('first', 'first');
  const deleted = await service.put('deleted', 'deleted meanwhile');
  const hidden = await service.put('hidden', 'made private meanwhile');
  await service.drained();

  async function meddle() {
    await service.remove('deleted');
    await service.store.objects.redescribe(hidden, () => ({ acl: 'private' }));
    await until(async () => !(await hasBlock(kubo, hidden.content.cid)));
    expect(await isPinned(kubo, deleted.content.cid)).toBe(true);
  }
  const folder = tempDir('backup');
  const work = onSite(service.settings, (site) => {
    // The first block is asked for after the snapshot was taken.
    const getBlock = site.kubo.getBlock.bind(site.kubo);
    let meddling: Promise<void> | undefined;
    site.kubo.getBlock = async (cid) => {
      meddling ??= meddle();
      await meddling;
      return getBlock(cid);
    };
    return backUp(site, folder, { passphrase: undefined, keepMs: undefined });
  });
  expect(await withStore(service.settings, work)).toMatchObject({ objects: 3, missing: { contents: 0 } });
  expect(service.catalog.upkeep.backedUpAt()).toBeGreaterThan(0);
  await until(async () => !(await isPinned(kubo, deleted.content.cid)));

  const dataDir = tempDir('data');
  expect((await runCli(['restore', folder], { DATA_DIR: dataDir })).code).toBe(0);
  const restored = await bridgeOn({ dataDir });
  await restored.drained();
  expect(String(await restored.get('deleted'))).toBe('deleted meanwhile');
  expect(String(await restored.get('hidden'))).toBe('made private meanwhile');
});
