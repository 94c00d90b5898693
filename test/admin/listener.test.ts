import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import Sqlite from 'better-sqlite3';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Bridge, ROOT_KEY, startBridge } from '../support/bridge.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { freePort } from '../support/port.ts';
import { tempDir } from '../support/temp.ts';
import { visit } from '../support/visit.ts';
import { until } from '../support/wait.ts';

const ROOT = { accessKey: ROOT_KEY.accessKeyId, secretKey: ROOT_KEY.secretAccessKey };
let kubo: Kubo;
let bridge: Bridge;
let authorization: string;

async function call(line: string, headers: Record<string, string> = {}, body?: unknown, { adminUrl } = bridge) {
  const [method, path] = line.split(' ');
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  const reply = await visit(adminUrl + path, { method, headers: { origin: adminUrl, ...headers }, body: text });
  return { ...reply, text: reply.bytes.toString(), json: () => JSON.parse(reply.bytes.toString()) };
}
const signIn = async () => `Bearer ${(await call('POST /api/session', {}, ROOT)).json().token}`;
const put = (Key: string, Body: string, more = {}) =>
  bridge.s3.send(new PutObjectCommand({ Bucket: 'media', Key, Body, ...more }));
const view = async (prefix: string) =>
  (await call(`GET /api/objects?bucket=media&prefix=${prefix}&after=`, { authorization })).json().objects[0];

async function another(env: Record<string, string | undefined>) {
  const other = await startBridge({ kubo, env });
  onTestFinished(async () => void (await other.stop()));
  return other;
}

beforeAll(async () => {
  kubo = await startKubo();
  bridge = await startBridge({ kubo, env: { ADMIN_HOST: 'console.example.org' } });
  authorization = await until(signIn);
});
afterAll(() => Promise.all([bridge.stop(), kubo.stop()]));

test('/metrics counts objects, equal bytes, traffic and requests, without sign-in', async () => {
  await put('one', '0123456789');
  await put('two', '0123456789', { ACL: 'private' });
  const read = await bridge.s3.send(new GetObjectCommand({ Bucket: 'media', Key: 'one', Range: 'bytes=0-3' }));
  await read.Body?.transformToString();
  await fetch(`${bridge.url}/media/two`);
  await bridge.settled();
  expect((await call('GET /metrics')).text.split('\n')).toEqual(
    expect.arrayContaining([
      'pinbridge_node_up 1',
      'pinbridge_backlog_contents 0',
      'pinbridge_objects{bucket="media",form="sealed"} 1',
      'pinbridge_object_bytes{bucket="media",form="published"} 10',
      'pinbridge_distinct_bytes 10',
      'pinbridge_served_bytes_total 4',
      'pinbridge_requests_total{operation="GetObject",status="206"} 1',
      'pinbridge_requests_total{operation="GetObject",status="403"} 1',
      'pinbridge_request_duration_seconds_bucket{operation="PutObject",le="+Inf"} 2',
    ]),
  );
});

test('/metrics says which gateways work, and what their redirects saved', async () => {
  const dead = `http://127.0.0.1:${await freePort()}`;
  const other = await another({ GATEWAY: `${dead},${kubo.gatewayUrl}`, IP_EXTRACTION: 'XRealIp' });
  const metrics = async () => (await until(() => call('GET /metrics', {}, undefined, other))).text;
  expect(await metrics()).not.toContain('pinbridge_gateway_up{');

  const picture = { Body: 'picture', ContentType: 'image/png', ACL: 'public-read' } as const;
  await other.s3.send(new PutObjectCommand({ Bucket: 'media', Key: 'a.png', ...picture }));
  const visitor = { headers: { 'x-real-ip': '8.8.8.8' } };
  await until(async () => (await visit(`${other.url}/media/a.png`, visitor)).status === 307);
  expect((await metrics()).split('\n')).toEqual(
    expect.arrayContaining([
      `pinbridge_gateway_up{gateway="${dead}"} 0`,
      `pinbridge_gateway_up{gateway="${kubo.gatewayUrl}"} 1`,
      'pinbridge_redirected_bytes_total 7',
    ]),
  );
});

test('calls need the token in its header, until sign-out', async () => {
  const token = await signIn();
  const cookie = `session=${token.slice('Bearer '.length)}`;
  for (const line of ['GET /api/overview', 'GET /api/keys', 'DELETE /api/object?bucket=media&key=one']) {
    expect((await call(line, { cookie })).status).toBe(401);
  }
  expect((await call('POST /api/session', {}, ROOT)).headers['set-cookie']).toBeUndefined();
  expect((await call('DELETE /api/session', { authorization: token })).status).toBe(200);
  expect((await call('GET /api/keys', { authorization: token })).status).toBe(401);
});

test('refuses other origins and unknown host names, even with a token', async () => {
  const status = async (headers: Record<string, string>) =>
    (await call('GET /api/keys', { authorization, ...headers })).status;
  expect(await status({ origin: bridge.url })).toBe(403);
  expect(await status({ origin: 'null' })).toBe(403);
  expect(await status({ 'sec-fetch-site': 'same-site' })).toBe(403);
  expect(await status({ host: 'other.example.org', origin: 'http://other.example.org' })).toBe(403);
  expect(await status({ host: 'console.example.org', origin: 'https://console.example.org' })).toBe(200);
  expect(await status({ host: '[::1]:8001', origin: 'http://[::1]:8001' })).toBe(200);
  const withoutOrigin = await visit(`${bridge.adminUrl}/api/session`, { method: 'DELETE', headers: { authorization } });
  expect(withoutOrigin.status).toBe(403);
});

test.each([
  ['GET /../listener.js', undefined, 404, 'no such page'],
  ['GET /api/bucket?bucket=missing', undefined, 404, 'does not exist'],
  ['POST /api/bucket', '{', 400, 'JSON'],
  ['POST /api/bucket', 'x'.repeat(70_000), 413, 'at most'],
  ['POST /api/bucket', { bucket: 'A', publish: true }, 400, 'lower-case'],
  ['POST /api/switches', { bucket: 'media', publish: 'false' }, 400, 'true or false'],
  ['POST /api/switches', { bucket: 'media', sealPrefixes: ['tmp/*'] }, 400, 'not a pattern'],
  ['POST /api/key', { name: 'app', bucket: 'media', level: 'root' }, 400, 'one of read'],
])('says what is wrong with %s (%#)', async (line, body, status, text) => {
  expect(await call(line, { authorization }, body)).toMatchObject({ status, text: expect.stringContaining(text) });
});

test.each(['text/html', 'image/svg+xml', 'image/png, text/html'])('hands %s over only as a download', async (type) => {
  await put('page', '<p>hello', { ContentType: type });
  const { contentUrl, hasPreview } = await view('page');
  expect(hasPreview).toBe(false);
  expect(await call(`GET ${contentUrl}`)).toMatchObject({
    text: '<p>hello',
    headers: {
      'content-type': 'application/octet-stream',
      'content-disposition': 'attachment',
      'content-security-policy': expect.stringContaining('sandbox'),
    },
  });
  expect((await call(`GET ${contentUrl.replace('key=page', 'key=two')}`)).status).toBe(403);
});

test('an upload replaces only when told to, a private object stays sealed, and its plain CID is not shown', async () => {
  await put('diary', 'old', { ACL: 'private' });
  await put('twin', 'new');
  const upload = (replace: boolean) =>
    call(`PUT /api/object?bucket=media&key=diary&replace=${replace}`, { authorization }, 'new');
  expect((await upload(false)).status).toBe(412);
  expect((await call(`GET ${(await view('diary')).contentUrl}`)).text).toBe('old');
  expect((await upload(true)).status).toBe(200);
  await bridge.settled();
  const diary = await view('diary');
  expect(diary).toMatchObject({ published: false, anyoneMayRead: false, cid: expect.stringMatching(/^baf/) });
  expect(JSON.stringify(diary)).not.toContain((await view('twin')).cid);
});

test('shows lost content, and when the last backup was', async () => {
  const metrics = async () => (await call('GET /metrics')).text;
  expect(await metrics()).toContain('\npinbridge_content_lost 0\n');
  expect(await metrics()).not.toMatch(/^pinbridge_backup/m);
  const before = Date.now();
  expect((await bridge.runCli(['backup', tempDir('backup')])).code).toBe(0);
  expect(Number(/^pinbridge_backup\S+ (.*)/m.exec(await metrics())?.[1]) * 1000).toBeGreaterThan(before);

  const other = await another({ SPOOL_RETENTION: '0', CACHE_SIZE: '0' });
  await other.s3.send(new PutObjectCommand({ Bucket: 'media', Key: 'doomed', Body: 'the only copy' }));
  await until(async () => (await other.health()).spool.bytes === 0);
  const db = new Sqlite(join(other.dataDir, 'metadata.db'));
  db.exec("UPDATE forms SET state = 'lost'").close();
  const token = { authorization: `Bearer ${(await call('POST /api/session', {}, ROOT, other)).json().token}` };
  const listing = await call('GET /api/objects?bucket=media&prefix=&after=', token, undefined, other);
  expect(listing.json().objects).toMatchObject([{ pin: 'lost' }]);
  expect((await call('GET /metrics', {}, undefined, other)).text).toContain('\npinbridge_content_lost 1\n');
});

test('ALLOW_ANONYMOUS does not open the console', async () => {
  const open = await another({ ALLOW_ANONYMOUS: 'true', AUTH_ACCESS_KEY: undefined, AUTH_SECRET_KEY: undefined });
  const attempt = (key: unknown) => until(() => call('POST /api/session', {}, key, open));
  expect(await attempt({ accessKey: '', secretKey: '' })).toMatchObject({
    status: 403,
    text: expect.stringContaining('AUTH_'),
  });
  expect((await call('GET /api/buckets', {}, undefined, open)).status).toBe(401);
  await open.restart({ AUTH_ACCESS_KEY: ROOT.accessKey, AUTH_SECRET_KEY: ROOT.secretKey });
  expect((await attempt(ROOT)).status).toBe(200);
});

test('a taken port stops the start only if it was asked for', async () => {
  // If this fails, some other program has the port, which serves as well.
  const neighbour = createServer().listen(3001, '127.0.0.1');
  await once(neighbour, 'listening').catch(() => {});
  onTestFinished(() => void neighbour.close());

  const other = await another({ ADMIN_PORT: undefined });
  await until(() => other.logs().includes('Running without the console'));
  expect((await fetch(`${other.url}/livez`)).status).toBe(200);
  await other.stop();
  expect(await other.runCli([], { ADMIN_PORT: '3001' })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Set ADMIN_PORT to another, or to off'),
  });

  const before = other.logs().length;
  await other.start({ ADMIN_PORT: 'off' });
  await until(() => other.logs().slice(before).includes('Serving S3'));
  expect(other.logs().slice(before)).not.toContain('console');
});
