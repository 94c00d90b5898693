import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseEnvFile } from '../../src/config/env-file.ts';
import { readEnvironment } from '../../src/config/environment.ts';
import { loadSettings } from '../../src/config/load.ts';
import { MAIN, runCli } from '../support/bridge.ts';
import { runProgram } from '../support/process.ts';
import { tempDir } from '../support/temp.ts';

const TEXT = '# Café\r\nexport PORT = "9000" # S3\r\n\r\nALLOW_ANONYMOUS=True\r\nFOLDER_PREFIX=\'médias #1\'\r\n';

function saved(content: string | Buffer) {
  const file = join(tempDir(), 'file');
  writeFileSync(file, content);
  return file;
}

const read = (own: Record<string, string>, ...files: string[]) => readEnvironment(own, files, () => {});

/** Through its first line, as an installed `pinbridge` runs. */
function runBin(args: string[]) {
  chmodSync(MAIN, 0o755);
  return runProgram(MAIN, args, { env: { PATH: process.env.PATH }, cwd: tempDir() });
}

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['UTF-16 without a mark', Buffer.from(TEXT, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
])('an env file in %s', (_, bytes) => {
  const settings = loadSettings({}, read({}, saved(bytes)));
  expect(settings).toMatchObject({ port: 9000, allowAnonymous: true, folderPrefix: 'médias #1' });
});

test.each([
  ['A=x#y', 'x#y'],
  ['A= # nothing', ''],
  ['A=a=b$C\\n', 'a=b$C\\n'],
  ['A="say \\"hi\\""', 'say "hi"'],
  ['A=“curly”', 'curly'],
  ['A=1\rA=2', '2'],
])('%j', (line, value) => {
  expect(parseEnvFile(line, 'f')).toEqual({ A: value });
});

test.each(['A: hunter2', 'A="hunter2', 'A=hunter2\uFFFD'])('%j is refused by its number, and not shown', (line) => {
  expect(() => parseEnvFile(`B=1\n${line}`, 'f')).toThrow(/^Line 2 of f (?!.*hunter2)/);
});

test('the environment wins over files, and a later file over an earlier one', () => {
  const files = [saved('PORT=1\nMODE=auto\nBIND=a\nAUTH_SECRET_KEY_FILE=/nowhere'), saved('MODE=proxy')];
  const env = read({ PORT: '2', BIND: '', AUTH_SECRET_KEY: 'own' }, ...files);
  expect(env).toMatchObject({ PORT: '2', MODE: 'proxy', BIND: 'a', AUTH_SECRET_KEY: 'own' });
});

test('NAME_FILE', () => {
  const AUTH_SECRET_KEY_FILE = saved('\uFEFFs3cret\r\n');
  expect(read({ AUTH_SECRET_KEY_FILE }).AUTH_SECRET_KEY).toBe('s3cret');
  expect(() => read({ AUTH_SECRET_KEY_FILE, AUTH_SECRET_KEY: 'x' })).toThrow('both set');
  expect(() => read({ AUTH_SECRET_KEY_FILE: saved('\n') })).toThrow('alone on one line');
});

test('the program, and not Node, reads --env-file', async () => {
  const file = saved(Buffer.from(`\uFEFF${TEXT}GATEWYA=x\nTZ=UTC\nNODE_OPTIONS=--nonsense`, 'utf16le'));
  const { stdout, stderr } = await runBin(['config', '--env-file', file]);
  expect(stdout).toContain('\nPORT=9000\n');
  expect(stderr).toBe(`pinbridge: GATEWYA in ${file} is not a setting, and is ignored. Did you mean GATEWAY?\n`);
  expect(await runBin(['config', '--env-file=absent'])).toMatchObject({
    code: 1,
    stderr: 'pinbridge: --env-file names absent, which cannot be read: there is no such file.\n',
  });
});

test("a command's own variables come from the file too", async () => {
  const { stderr } = await runCli(['backup', tempDir(), '--env-file', saved('BACKUP_NOTIFY_URL=nonsense')]);
  expect(stderr).toContain('BACKUP_NOTIFY_URL (--notify) is not an http');
});

test.each([
  ['confg', 'config'],
  ['--prot 1', '--port'],
  ['config --mode porxy', 'proxy'],
  ['bucket set media --publish flase', 'false'],
  ['key grant app --permission wirte', 'write'],
])('%s gets a suggestion', async (line, meant) => {
  expect((await runCli(line.split(' '))).stderr).toContain(`Did you mean ${meant}?`);
});
