import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A new empty folder, removed when the test run ends. */
export function tempDir(name = 'test') {
  return mkdtempSync(join(process.env.TEST_TEMP_ROOT ?? tmpdir(), `${name}-`));
}
