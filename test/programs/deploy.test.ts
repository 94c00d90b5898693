import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli } from '../support/bridge.ts';
import { tempDir } from '../support/temp.ts';
import { inRepository, run } from './support/programs.ts';

const DEPLOY = inRepository('deploy');
const STACKS = readdirSync(DEPLOY).filter((name) => existsSync(join(DEPLOY, name, 'compose.yaml')));
const UNITS = readdirSync(DEPLOY).filter((name) => /\.(service|socket|timer)$/.test(name));

/** What each file's opening comment has the operator put in `.env`. */
const DOT_ENV = {
  SOCIAL_HOST: 'social.example.org',
  S3_HOST: 'files.example.org',
  S3_SECRET: 'a-long-secret',
  CLUSTER_SECRET: 'ab'.repeat(32),
  CLUSTER_PASSWORD: 'a-password',
};

async function servicesOf(stack: string, env: NodeJS.ProcessEnv = DOT_ENV) {
  const file = join(DEPLOY, stack, 'compose.yaml');
  const envFile = join(tempDir('compose'), '.env');
  writeFileSync(
    envFile,
    Object.entries(env)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  );
  const yaml = await run('docker-compose', ['--env-file', envFile, '--file', file, 'config']);
  const toJson = 'import json, sys, yaml; print(json.dumps(yaml.safe_load(sys.argv[1])))';
  return JSON.parse(await run('python3', ['-c', toJson, yaml])).services;
}

test.each(STACKS)('the %s stack is valid, and pinbridge knows and accepts its settings', async (stack) => {
  const { build, environment } = (await servicesOf(stack)).pinbridge;
  expect(existsSync(join(build.context, 'Dockerfile'))).toBe(true);
  const { code, stdout, stderr } = await runCli(['config'], environment);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  for (const name of Object.keys(environment)) expect(stdout).toMatch(new RegExp(`\\b${name}\\b`));
});

test('the GoToSocial stack does not start without its secret', async () => {
  await expect(servicesOf('gotosocial', { ...DOT_ENV, S3_SECRET: '' })).rejects.toThrow('see the top of this file');
});

test("the GoToSocial stack's Caddy sends each name to its service", async () => {
  const { caddy, gotosocial, pinbridge } = await servicesOf('gotosocial');
  expect(gotosocial.environment.GTS_STORAGE_S3_SECRET_KEY).toBe(pinbridge.environment.AUTH_SECRET_KEY);

  const adapted = await run('caddy', ['adapt', '--config', join(DEPLOY, 'gotosocial/Caddyfile')], caddy.environment);
  const route = (host: string, dial: string) => ({
    match: [{ host: [host] }],
    handle: [{ routes: [{ handle: [{ upstreams: [{ dial }] }] }] }],
  });
  expect(JSON.parse(adapted).apps.http.servers.srv0.routes).toMatchObject([
    route(gotosocial.environment.GTS_HOST, 'gotosocial:8080'),
    route(gotosocial.environment.GTS_STORAGE_S3_ENDPOINT, 'pinbridge:3000'),
  ]);
});

test('systemd has nothing to say about the units', async () => {
  // It only warns of a misspelt key, and still exits with 0.
  const verify = ['-c', 'systemd-analyze verify "$@" 2>&1', 'sh'];
  expect(await run('sh', [...verify, ...UNITS.map((unit) => join(DEPLOY, unit))])).toBe('');
});

test("the service's exposure is at most 2.0 on systemd's scale of 10", async () => {
  const unit = join(DEPLOY, 'pinbridge.service');
  expect(await run('systemd-analyze', ['security', '--offline=true', '--threshold=20', unit])).toContain('exposure');
});

test('all services have the same user, folder and settings', () => {
  for (const unit of UNITS.filter((name) => name.endsWith('.service'))) {
    expect(readFileSync(join(DEPLOY, unit), 'utf8').split('\n'), unit).toEqual(
      expect.arrayContaining([
        'User=pinbridge',
        'Environment=DATA_DIR=/var/lib/pinbridge',
        'EnvironmentFile=-/etc/pinbridge/pinbridge.env',
      ]),
    );
  }
});
