import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { findKubo } from '../../../src/ipfs/managed/binary.ts';
import { archiveName, KUBO_VERSION } from '../../../src/ipfs/managed/release.ts';
import { listen } from '../../support/listen.ts';
import { tempDir } from '../../support/temp.ts';

function script(path: string, body: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return path;
}

const kuboAt = (path: string, version = KUBO_VERSION) => script(path, `echo ipfs version ${version}`);

/** A machine with nothing on its PATH and an empty cache, and a release site on loopback. */
async function machine({ checksum }: { checksum?: string } = {}) {
  const root = tempDir();
  kuboAt(join(root, 'kubo', 'ipfs'));
  const archive = execFileSync('tar', ['-czf', '-', 'kubo'], { cwd: root });
  const path = `/v${KUBO_VERSION}/${archiveName()}`;
  const files = {
    [path]: archive,
    [`${path}.sha512`]: `${checksum ?? createHash('sha512').update(archive).digest('hex')}  ${archiveName()}\n`,
  };
  const site = createServer(({ url = '' }, response) => response.writeHead(files[url] ? 200 : 404).end(files[url]));
  onTestFinished(() => void site.close());

  const env = { PATH: join(root, 'bin'), XDG_CACHE_HOME: join(root, 'cache') };
  const releasesUrl = await listen(site);
  const logs: string[] = [];
  const log = pino({}, { write: (line) => logs.push(JSON.parse(line).msg) });
  return {
    bin: env.PATH,
    cached: join(env.XDG_CACHE_HOME, 'pinbridge', `kubo-${KUBO_VERSION}`, 'ipfs'),
    logs,
    find: (configured?: string) => findKubo({ configured, env, releasesUrl }, log),
  };
}

test('KUBO_BINARY comes before PATH, and PATH before the cache', async () => {
  const { bin, cached, find, logs } = await machine();
  kuboAt(cached);
  expect(await find()).toBe(cached);
  kuboAt(join(bin, 'ipfs'));
  expect(await find()).toBe('ipfs');
  const own = kuboAt(join(bin, 'own'));
  expect(await find(own)).toBe(own);
  expect(logs.map((line) => /from (.*) \(/.exec(line)?.[1])).toEqual(['the cache', 'PATH', 'KUBO_BINARY']);
});

test('a KUBO_BINARY that will not do is an error, not a reason to look further', async () => {
  const { bin, find } = await machine();
  await expect(find(join(bin, 'missing'))).rejects.toThrow(/KUBO_BINARY cannot be ".*missing"/);
  await expect(find(script(join(bin, 'other'), 'echo hello'))).rejects.toThrow('it is not Kubo');
  await expect(find(kuboAt(join(bin, 'old'), '0.39.0'))).rejects.toThrow('0.39.0 is too old');
});

test('an old Kubo on PATH and a failed build are reported, and the release is downloaded', async () => {
  const { bin, cached, find, logs } = await machine();
  kuboAt(join(bin, 'ipfs'), '0.18.1');
  script(join(bin, 'go'), '[ "$1" = version ] || { echo go.mod requires a newer go >&2; exit 1; }');

  expect(await find()).toBe(cached);
  expect(logs.join('\n')).toMatch(/0\.18\.1 is too old.*requires a newer go.*from the official release/s);
  expect(readdirSync(dirname(cached))).toEqual(['ipfs']);
});

test('a download that fails its checksum is not kept', async () => {
  const { cached, find } = await machine({ checksum: '0'.repeat(128) });
  await expect(find()).rejects.toThrow(/set KUBO_BINARY.*Go: not found.*does not match its published SHA-512/s);
  expect(readdirSync(dirname(cached))).toEqual([]);
});

test("archives are named as Kubo's releases name them", () => {
  expect(archiveName('linux', 'x64')).toBe(`kubo_v${KUBO_VERSION}_linux-amd64.tar.gz`);
  expect(archiveName('win32', 'arm64')).toBe(`kubo_v${KUBO_VERSION}_windows-arm64.zip`);
});

test('the version that is downloaded is the one that is built', () => {
  const goMod = readFileSync(new URL('../../../tools/kubo/go.mod', import.meta.url), 'utf8');
  expect(goMod).toContain(`github.com/ipfs/kubo v${KUBO_VERSION}`);
});
