import { expect, test } from 'vitest';
import packageJson from '../../package.json' with { type: 'json' };
import { flagOf, SETTING_ENTRIES, variableOf } from '../../src/config/settings.ts';
import { runCli } from '../support/bridge.ts';

test('--version', async () => {
  expect((await runCli(['--version'])).stdout).toBe(`${packageJson.version}\n`);
});

test('--help names every flag and its variable', async () => {
  const { stdout } = await runCli(['--help']);
  for (const [name] of SETTING_ENTRIES) {
    expect(stdout).toContain(`${flagOf(name)} `);
    expect(stdout).toContain(`(${variableOf(name)},`);
  }
});

test('config prints what flags and variables give, with secrets hidden', async () => {
  const { stdout } = await runCli(
    [
      ...['--port', '9000', 'config', '--allow-anonymous', '--experimental-auto-mime=false'],
      ...['--experimental-private-cidrs', '100.64.0.0/10', '--experimental-private-cidrs=fd00::/8'],
    ],
    { PORT: '1', AUTH_ACCESS_KEY: 'me', AUTH_SECRET_KEY: 'hunter2', RPC_CREDENTIALS_TOKEN: 'hunter2' },
  );
  expect(stdout).not.toContain('hunter2');
  expect(stdout.split('\n')).toEqual(
    expect.arrayContaining([
      'PORT=9000',
      'ALLOW_ANONYMOUS=true',
      'EXPERIMENTAL_AUTO_MIME=false',
      'EXPERIMENTAL_PRIVATE_CIDRS=100.64.0.0/10,fd00::/8',
      'AUTH_ACCESS_KEY=me',
      'AUTH_SECRET_KEY=(hidden)',
    ]),
  );
});

test('credentials prints a new pair each time', async () => {
  const [first, second] = await Promise.all([runCli(['credentials']), runCli(['credentials'])]);
  expect(first.stdout).toMatch(/^AUTH_ACCESS_KEY=[A-Z2-7]{20}\nAUTH_SECRET_KEY=[\da-f]{40}\n$/);
  expect(second.stdout).not.toBe(first.stdout);
});

test('a bad setting stops the start with one line', async () => {
  expect(await runCli(['--port', 'http'])).toEqual({
    code: 1,
    stdout: '',
    stderr: 'pinbridge: PORT (--port) cannot be "http": expected a whole number from 0 to 65535.\n',
  });
});

test.each([
  ['confg', /unknown command 'confg'/],
  ['--prot=1', /unknown option '--prot/],
])('the typo %s does not start a server', async (argument, message) => {
  const { code, stderr } = await runCli([argument]);
  expect(code).toBe(1);
  expect(stderr).toMatch(message);
});
