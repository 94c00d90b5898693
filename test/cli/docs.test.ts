import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCli } from '../support/bridge.ts';

test('docs/commands.md lists exactly the commands of --help', async () => {
  const page = readFileSync(new URL('../../docs/commands.md', import.meta.url), 'utf8');
  const documented = (page.match(/^\| `[^|]*/gm) ?? []).join().match(/(?<=`)[a-z-]+/g);
  const [, help = ''] = (await runCli(['--help'])).stdout.split('\nCommands:\n');
  const commands = help.match(/(?<=^ {2})[a-z][a-z-]*/gm)?.filter((name) => name !== 'help');
  expect(commands).toContain('doctor');
  expect(documented?.sort()).toEqual(commands?.sort());
});
