import { createServer, type RequestListener, request } from 'node:http';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import type { Finding } from '../../src/cli/commands/doctor/finding.ts';
import { checkStorage } from '../../src/cli/commands/doctor/storage.ts';
import { ECHO_PATH } from '../../src/server/echo.ts';
import { startBridge } from '../support/bridge.ts';
import { startKubo } from '../support/kubo.ts';
import { listen } from '../support/listen.ts';

const kubo = await startKubo({
  authorizations: {
    all: { AuthSecret: 'bearer:all', AllowedPaths: ['/api/v0'] },
    few: { AuthSecret: 'bearer:few', AllowedPaths: ['/api/v0/id', '/api/v0/version', '/api/v0/block'] },
  },
});
const bridge = await startBridge({ kubo, env: { RPC_CREDENTIALS_TOKEN: 'all', GATEWAY: kubo.gatewayUrl } });
afterAll(async () => {
  await bridge.stop();
  await kubo.stop();
});
const upload = (await bridge.runCli(['presign', '--put', 'media/a.png'])).stdout;
await fetch(upload, { method: 'PUT', body: 'picture', headers: { 'content-type': 'image/png' } });
await bridge.settled();

async function serve(listener: RequestListener) {
  const server = createServer(listener);
  onTestFinished(() => void server.close());
  return await listen(server);
}

function proxy(changes: Record<string, string>, refusedMethod?: string) {
  return serve((incoming, response) => {
    const { method, url: path, headers } = incoming;
    if (method === refusedMethod) return void incoming.resume().on('end', () => response.writeHead(413).end());
    const options = { method, path, headers: { ...headers, ...changes } };
    incoming.pipe(
      request(bridge.url, options, (reply) => reply.pipe(response.writeHead(reply.statusCode ?? 0, reply.headers))),
    );
  });
}

async function doctor(args: string[] = [], env = {}) {
  const { code, stdout, stderr } = await bridge.runCli(['doctor', '--json', ...args], env);
  expect(stderr).toBe('');
  const findings: Finding[] = JSON.parse(stdout).findings;
  const broken = findings.filter(({ verdict }) => verdict === 'broken');
  expect(code).toBe(broken.length > 0 ? 1 : 0);
  return { findings, broken: broken.map(({ check, message, fix }) => `${check}: ${message} ${fix}`) };
}

const status = async () => JSON.parse((await bridge.runCli(['status', '--json'])).stdout);

test('a sound set-up gets advice only, and is left as it was', async () => {
  const loose = await kubo.cli('add', '--quieter', '--pin=false', `${kubo.repo}/version`);
  const { findings, broken } = await doctor();
  expect(broken).toEqual([]);
  expect(Object.fromEntries(findings.map(({ check, verdict }) => [check, verdict]))).toMatchObject({
    ...{ node: 'ok', permissions: 'ok', 'round trip': 'ok', gateway: 'ok', backlog: 'ok', backup: 'advice' },
  });
  expect(await status()).toMatchObject({
    ...{ server: { up: true }, buckets: 1, published: { objects: 1, bytes: 7 }, sealed: { objects: 0 } },
  });
  // Asking whether repo/gc is allowed did not run it.
  expect(await kubo.rpc('block/stat', { arg: loose, offline: true })).toMatchObject({ Key: loose });
});

test('a proxy that refuses bodies and whose header is not read, and a token that allows too little', async () => {
  const url = await proxy({ 'x-forwarded-for': '203.0.113.9' }, 'PUT');
  expect((await doctor(['--url', url], { RPC_CREDENTIALS_TOKEN: 'few' })).broken).toEqual([
    expect.stringMatching(/^permissions: The node forbids dag\/import, files\/cp/),
    expect.stringMatching(/^round trip: The upload .* 413 .*client_max_body_size/),
    expect.stringMatching(/^client address: .*Set IP_EXTRACTION to RightmostXForwardedFor/),
  ]);
  expect((await status()).buckets).toBe(1);
});

test('a proxy that rewrites Host', async () => {
  const { broken } = await doctor(['--url', await proxy({ host: 'upstream' })]);
  expect(broken).toEqual([expect.stringMatching(/SignatureDoesNotMatch.*pass Host/)]);
});

test("--site holds every hop against the page's policy", async () => {
  const GATEWAY = await serve(({ url }, response) =>
    response.writeHead(301, { location: kubo.gatewayUrl + url }).end(),
  );
  const site = await serve(({ url }, response) => {
    if (url === '/') response.writeHead(302, { location: '/about' }).end();
    else response.writeHead(200, { 'content-security-policy': `default-src 'self' ${GATEWAY}; media-src *` }).end();
  });
  expect((await doctor(['--site', site], { GATEWAY })).broken).toEqual([
    expect.stringMatching(/^gateway: .*it redirects/),
    expect.stringContaining(`site: Browsers block redirects to ${kubo.gatewayUrl}, by the site's img-src.`),
  ]);
  expect((await doctor(['--site', site], { MODE: 'proxy' })).broken).toEqual([]);
});

test('only the root key is told what the server made of a request', async () => {
  const { stdout } = await bridge.runCli(['key', 'create', 'app', '--bucket', 'media', '--json']);
  const { accessKey: AUTH_ACCESS_KEY, secretKey: AUTH_SECRET_KEY } = JSON.parse(stdout);
  expect((await doctor([], { AUTH_ACCESS_KEY, AUTH_SECRET_KEY })).broken).toEqual([expect.stringContaining('404')]);
  expect((await fetch(bridge.url + ECHO_PATH)).status).toBe(404);
});

test('a full disk, a full spool and damage are broken, and an old backup is advice', async () => {
  const findings = checkStorage({
    ...(await status()),
    diskFreeBytes: 1e6,
    backlog: { objects: 3, bytes: 99, oldestSeconds: 5, mirror: 0 },
    spool: { bytes: 99, limit: 100 },
    damaged: 1,
    lastBackupAt: new Date(Date.now() - 9 * 86_400_000).toISOString(),
  });
  expect(findings.map(({ verdict }) => verdict)).toEqual(['broken', 'broken', 'broken', 'advice']);
  expect(findings.at(-1)?.message).toBe('The last was made 9 d ago.');
});

test('with the server and the node away', async () => {
  await bridge.stop();
  await kubo.stop();
  expect((await doctor()).broken.map((text) => text.split(':')[0])).toEqual(['node', 'round trip', 'gateway']);
  expect(await status()).toMatchObject({ server: { up: false }, node: { version: null }, published: { objects: 1 } });
});
