import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { startKubo } from '../support/kubo.ts';
import { blockFile, isPinned, pinsNamed } from '../support/node-state.ts';
import { startService, type TestService } from '../support/service.ts';
import { until } from '../support/wait.ts';

async function scrubOneStep({ catalog }: TestService) {
  await catalog.write(() => catalog.upkeep.saveScrubPlace({ ...catalog.upkeep.scrubPlace(), dueAt: 0 }));
  await until(() => catalog.upkeep.scrubPlace().dueAt > Date.now());
}

test('the scrub keeps its place over a restart, names lost keys and renews a lost pin', async () => {
  const kubo = await startKubo();
  onTestFinished(() => kubo.kill());
  const first = await startService(kubo);
  const objects = [];
  for (let n = 0; n < 40; n++) objects.push(await first.put(`key-${n}`, `content ${n}`));
  await first.drained();
  await scrubOneStep(first);
  await first.stop();

  for (const n of [0, 39]) writeFileSync(blockFile(kubo, objects[n].content.cid), '');
  for (const root of (await pinsNamed(kubo, 'pinbridge:')).keys()) await kubo.rpc('pin/rm', { arg: root });
  const second = await startService(kubo, { DATA_DIR: first.settings.dataDir });
  onTestFinished(() => second.stop());
  await scrubOneStep(second);
  expect(second.logs()).toMatch(/media\/key-39.*Content is lost/);
  expect(second.logs()).not.toContain('media/key-0');
  await until(() => isPinned(kubo, objects[38].content.cid));

  await scrubOneStep(second);
  expect(second.logs()).toMatch(/media\/key-0.*Content is lost/);
});
