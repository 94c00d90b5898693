import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A new empty folder, removed when the test run ends. */
export function tempDir(name = 'test') {
  return mkdtempSync(join(tempRoot(), `${name}-`));
}

export function tempRoot() {
  return process.env.TEST_TEMP_ROOT ?? tmpdir();
}
