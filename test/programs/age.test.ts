// Needs the `age` and `age-keygen` programs: `apt-get install age`.

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SealingKey } from '../../src/content/sealing/key.ts';
import { CHUNK, EDGE_SIZES, opened, sample, sealed } from '../content/sealing/helpers.ts';
import { tempDir } from '../support/temp.ts';

/** The last size takes the chunk counter past one byte. */
const SIZES = [...EDGE_SIZES, 257 * CHUNK + 5];

const keyFile = join(tempDir('age'), 'sealing.key');
const key = SealingKey.generate();
writeFileSync(keyFile, key.toFileText(), { mode: 0o600 });

function run(program: string, args: string[], input?: Buffer) {
  return execFileSync(program, args, { input, stdio: 'pipe', maxBuffer: 64 * 1024 * 1024 });
}

test('age-keygen derives our recipient from our key file', () => {
  expect(run('age-keygen', ['-y', keyFile]).toString().trim()).toBe(key.recipient);
});

test("we derive age-keygen's recipient from its key file", () => {
  const text = run('age-keygen', []).toString();
  expect(text).toContain(`# public key: ${SealingKey.parse(text).recipient}\n`);
});

test.each(SIZES)('age opens %i bytes that we sealed', async (size) => {
  const plain = sample(size);
  expect(run('age', ['-d', '-i', keyFile], await sealed(key, plain)).equals(plain)).toBe(true);
});

test.each(SIZES)('we open %i bytes that age sealed, whole and from the middle', async (size) => {
  const plain = sample(size);
  const file = run('age', ['-r', key.recipient], plain);
  const start = Math.floor(size / 2);
  expect((await opened(key, file, size)).equals(plain)).toBe(true);
  expect((await opened(key, file, size, { start, end: size })).equals(plain.subarray(start))).toBe(true);
});
