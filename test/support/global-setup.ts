import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLogger } from '../../src/config/logger.ts';
import { findKubo } from '../../src/ipfs/managed/binary.ts';

/** Workers inherit the variables set here. */
export default async function setup() {
  // Outside CI a type error in one file does not stop the tests of another: tsc writes its output all the same.
  const build = spawnSync('npx', ['tsc', ...(process.env.CI ? [] : ['--noCheck'])], { stdio: 'inherit' });
  const page = spawnSync('npm', ['run', '--silent', 'build:console'], { stdio: 'inherit' });
  if ((build.status !== 0 || page.status !== 0) && process.env.CI) throw new Error('The build failed');

  process.env.KUBO_BINARY = await findKubo({ configured: process.env.KUBO_BINARY }, await createLogger('warn'));

  const root = mkdtempSync(join(tmpdir(), 'pinbridge-'));
  process.env.TEST_TEMP_ROOT = root;
  return () => rmSync(root, { recursive: true, force: true, maxRetries: 5 });
}
