import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { tempDir } from '../support/temp.ts';
import { PROCESS_FAULTS, runFaults } from './harness.ts';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));
const TIMEOUT_MS = 400_000;

/** A copy of the built program with one piece of text replaced. */
function plantBug(file: string, right: string, wrong: string) {
  const copy = tempDir('planted');
  cpSync(join(ROOT, 'dist'), join(copy, 'dist'), { recursive: true });
  for (const name of ['node_modules', 'package.json', 'schema']) symlinkSync(join(ROOT, name), join(copy, name));
  const source = readFileSync(join(copy, 'dist', file), 'utf8');
  expect(source).toContain(right);
  writeFileSync(join(copy, 'dist', file), source.replace(right, wrong));
  return join(copy, 'dist/cli/main.js');
}

test('nothing is lost or left behind through kills, pauses, power cuts and spoiled calls', {
  timeout: TIMEOUT_MS,
}, async () => {
  const report = await runFaults({ seed: 'brief', faults: PROCESS_FAULTS, kills: 6, rpcFaultRate: 0.03 });
  expect(report.writes.answered).toBeGreaterThan(50);
  expect(report.spoiledCalls).toBeGreaterThan(0);
});

test('the harness catches a build that removes spool files which the catalog still names', {
  timeout: TIMEOUT_MS,
}, async () => {
  const main = plantBug('content/spool/files.js', ' || this.isNamed(file)', '');
  const run = runFaults({ seed: 'planted', faults: ['killBridge', 'killNode'], kills: 6, rpcFaultRate: 0, main });
  await expect(run).rejects.toThrow(/does not read back/);
});
