// Needs `age`, and `script` to give it the terminal that it reads a passphrase from: `apt-get install age bsdutils`.

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { bridgeOn, node } from '../maintenance/harness.ts';
import { runProgram } from '../support/process.ts';
import { tempDir } from '../support/temp.ts';

test('age, SQLite and Kubo get a private object out of an encrypted backup without us', async () => {
  const [kubo, other] = await Promise.all([node(), node()]);
  const bridge = await bridgeOn({ kubo });
  await bridge.put('diary', 'dear diary', { ACL: 'private' });
  await bridge.drained();
  const folder = tempDir('backup');
  const { stdout } = await bridge.runCli(['backup', folder, '--json'], { BACKUP_PASSPHRASE: 'correct horse' });
  const cwd = join(folder, 'snapshots', JSON.parse(stdout).snapshot);

  const typed = { cwd, input: 'correct horse\n' };
  expect((await runProgram('script', ['-qec', 'age -d -o key sealing.key.age', '/dev/null'], typed)).code).toBe(0);
  expect((await runProgram('age', ['-d', '-i', 'key', '-o', 'db', 'catalog.db.age'], { cwd })).code).toBe(0);
  const catalog = new Sqlite(join(cwd, 'db'));
  const arg = String(catalog.prepare('SELECT cid FROM forms').pluck().get());
  catalog.close();

  for (const name of readdirSync(join(folder, 'packs')).filter((name) => name.endsWith('.car'))) {
    await other.cli('dag', 'import', '--pin-roots=false', join(folder, 'packs', name));
  }
  const input = Buffer.from(await (await other.request('cat', { arg, offline: true })).arrayBuffer());
  expect((await runProgram('age', ['-d', '-i', 'key'], { cwd, input })).stdout).toBe('dear diary');
});
