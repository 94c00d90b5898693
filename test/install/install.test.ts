import { execFile } from 'node:child_process';
import { cpSync, existsSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { startBridge } from '../support/bridge.ts';
import { freePort } from '../support/port.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
/** Enough to compile SQLite after all, if the registry has a newer version than the checkout. */
const PATIENCE = { timeout: 600_000 };

const repository = tempDir('repository');
const prebuilds = tempDir('prebuilds');

/** Without what `npx` adds, which would lend the checkout's compiler to an install that lacks its own. */
const env = {
  ...process.env,
  PATH: process.env.PATH?.replace(/[^:]*node_modules\/\.bin:/g, ''),
  npm_config_local_prefix: undefined,
  // Vitest's, which pinbridge would take for its own setting.
  MODE: undefined,
  npm_config_audit: 'false',
  npm_config_prefer_offline: 'true',
  npm_config_better_sqlite3_local_prebuilds: prebuilds,
};

async function run(cwd: string, program: string, ...args: string[]) {
  return (await promisify(execFile)(program, args, { cwd, env })).stdout.trim();
}

beforeAll(async () => {
  const files = await run(CHECKOUT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\n').filter((name) => existsSync(join(CHECKOUT, name)))) {
    cpSync(join(CHECKOUT, file), join(repository, file));
  }
  await run(repository, 'git', 'init');
  await run(repository, 'git', 'add', '.');
  await run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.org', 'commit', '-qm', 'Test');

  // SQLite's install script does run, but finds the checkout's addon as a prebuilt one, which saves minutes each time.
  const { version } = createRequire(import.meta.url)('better-sqlite3/package.json');
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  const addon = 'build/Release/better_sqlite3.node';
  await run(join(CHECKOUT, 'node_modules/better-sqlite3'), 'tar', '-czf', join(prebuilds, name), addon);
});

async function expectMainJob(command: string, installed: string) {
  expect(await run(tempDir('cwd'), command, '--version')).toMatch(/^\d+\.\d+\.\d+$/);
  // Needed where Kubo has to be built.
  expect(existsSync(join(installed, 'tools/kubo/go.sum'))).toBe(true);

  const adminPort = await freePort();
  const bridge = await startBridge({
    main: command,
    env: { SPOOL_RETENTION: '0', CACHE_SIZE: '0', ADMIN_PORT: String(adminPort) },
  });
  onTestFinished(() => bridge.kill());
  const object = { Bucket: 'media', Key: 'hello.txt' };
  await bridge.s3.send(new PutObjectCommand({ ...object, Body: 'hello' }));
  await until(async () => (await bridge.health()).spool.bytes === 0);
  const { Body } = await bridge.s3.send(new GetObjectCommand(object));
  expect(await Body?.transformToString()).toBe('hello');
  expect(await (await fetch(`http://127.0.0.1:${adminPort}/`)).text()).toContain('<html');
  expect(await bridge.stop()).toBe(true);
}

test('installed globally from npm pack, it says how to get a missing addon, and runs', PATIENCE, async () => {
  const prefix = tempDir('global');
  symlinkSync(join(CHECKOUT, 'node_modules'), join(repository, 'node_modules'));
  await run(repository, 'npm', 'pack', '--pack-destination', prefix);
  const { version } = createRequire(import.meta.url)('../../package.json');
  const tarball = `./pinbridge-${version}.tgz`;
  await run(prefix, 'npm', 'install', '--global', '--prefix', prefix, '--allow-scripts=better-sqlite3', tarball);
  const command = join(prefix, 'bin/pinbridge');
  const installed = join(prefix, 'lib/node_modules/pinbridge');
  await expectMainJob(command, installed);

  rmSync(join(installed, 'node_modules/better-sqlite3/build'), { recursive: true });
  const { stderr } = await run(prefix, command, 'run', '--bind', '127.0.0.1').catch((error) => error);
  expect(stderr).toMatch(/^pinbridge: SQLite's addon is missing/);
  await run(prefix, 'sh', '-c', stderr.split('run: ')[1]);
  await expectMainJob(command, installed);
});

test('installed as a dependency from a git URL, it runs', PATIENCE, async () => {
  const project = tempDir('project');
  writeFileSync(join(project, 'package.json'), JSON.stringify({ allowScripts: { 'better-sqlite3': true } }));
  await run(project, 'npm', 'install', `git+${pathToFileURL(repository)}`);
  await expectMainJob(join(project, 'node_modules/.bin/pinbridge'), join(project, 'node_modules/pinbridge'));
});

test('installed globally from a git URL, it names the flag that npm needs, and then runs', PATIENCE, async () => {
  const prefix = tempDir('global');
  const url = `git+${pathToFileURL(repository)}`;
  const install = ['install', '--global', '--prefix', prefix, '--allow-scripts=better-sqlite3', url];
  await expect(run(prefix, 'npm', ...install)).rejects.toThrow('Add --install-links');
  await run(prefix, 'npm', ...install, '--install-links');
  await expectMainJob(join(prefix, 'bin/pinbridge'), join(prefix, 'lib/node_modules/pinbridge'));
});
