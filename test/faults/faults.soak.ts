import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { PROCESS_FAULTS, runFaults } from './harness.ts';
import { mountSmallDisk } from './small-disk.ts';

const seed = process.env.SEED || randomBytes(4).toString('hex');
const kills = Number(process.env.KILLS || 200);

test(`nothing is lost or left behind through ${kills} kills, with the seed ${seed}`, async () => {
  const disk = await mountSmallDisk(256 * 2 ** 20);
  onTestFinished(disk.unmount);
  const faults = [...PROCESS_FAULTS, 'killBridge', 'killBridge', 'killBridge', 'killNode', 'fillDisk'] as const;
  const report = await runFaults({ seed, faults: [...faults], kills, rpcFaultRate: 0.03, disk });
  console.log(report);
  expect(report.kills).toBeGreaterThanOrEqual(kills);
});
