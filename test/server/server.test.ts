import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { KEY, MiB, outcome, useBridge } from '../s3/harness.ts';
import { runCli } from '../support/bridge.ts';
import { md5 } from '../support/digests.ts';
import { presign, signHeader } from '../support/signer.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';
import { sendHead } from './socket.ts';

/** Only ever seen in a Location, which no test here follows. */
const GATEWAY = 'http://gateway.invalid';
const t = useBridge({ env: { GATEWAY, GATEWAY_CHECK: 'false', IP_EXTRACTION: 'XRealIp' } });

const startPut = (expectation: string, key = KEY) => {
  const request = signHeader(t.request('PUT', 'k', { 'content-length': '5' }, 'hello'), key);
  return sendHead(t.bridge.port, { ...request, headers: { ...request.headers, expect: expectation } });
};

it('reports its health, and leaves a signed /healthz to S3', async () => {
  await until(async () => (await t.anonymous('GET', '/healthz')).status === 200);
  expect(await t.bridge.health()).toEqual({
    status: '200 OK',
    timestamp: expect.any(Number),
    db_status: 'connected',
    rpc_status: { version: expect.stringMatching(/^\d/), commit: expect.any(String) },
    mode: 'Auto',
    backlog: { objects: 0, bytes: 0, oldest_seconds: 0, mirror: 0 },
    spool: { bytes: 0 },
  });
  expect(await t.text('/healthz')).toContain('<ListBucketResult');
});

it('does not start on a port in use', async () => {
  const { code, stderr } = await runCli(['run'], { PORT: String(t.bridge.port), DATA_DIR: tempDir('second') });
  expect(code).toBe(1);
  expect(stderr).toContain(`port ${t.bridge.port} of 127.0.0.1: it is already in use`);
});

describe('Expect', () => {
  it.each(['100-continue', '100-Continue'])('%s is granted before the body', async (expectation) => {
    const { socket, receive } = startPut(expectation);
    await receive(/^HTTP\/1.1 100 /);
    socket.write('hello');
    expect(await receive(/200 OK.*\r\n\r\n/s)).toMatch(/keep-alive: timeout=150/i);
    socket.destroy();
  });

  it('is not granted to a request that will be refused', async () => {
    const { socket, receive } = startPut('100-continue', { ...KEY, secretKey: 'wrong' });
    expect(await receive(/<\/Error>/)).toMatch(/^HTTP\/1.1 403 /);
    socket.destroy();
  });

  it.each(['', '200'])('%j is ignored', async (expectation) => {
    const { socket, receive } = startPut(expectation);
    socket.write('hello');
    expect(await receive(/\r\n\r\n/)).toMatch(/^HTTP\/1.1 200 /);
    socket.destroy();
  });
});

it('answers preflights for reads only', async () => {
  const ask = (method: string) =>
    t.anonymous('OPTIONS', 'k', { origin: 'https://a.example', 'access-control-request-method': method });
  expect((await ask('GET')).headers['access-control-allow-origin']).toBe('*');
  expect(outcome(await ask('PUT'))).toBe('403 AccessForbidden');
  expect(outcome(await t.anonymous('OPTIONS', 'k'))).toBe('400 BadRequest');
  expect(outcome(await t.signed('PATCH', 'k'))).toBe('405 MethodNotAllowed');
});

it('redirects a public browser, and sends bytes to everyone else', async () => {
  const { headers } = await t.put('a.png', 'picture', { 'x-amz-acl': 'public-read' });
  await t.put('private.png', 'picture', { 'x-amz-acl': 'private' });
  await t.bridge.settled();
  const outside = { 'x-real-ip': '8.8.8.8' };
  const presigned = (path: string) => t.send(presign(t.request('GET', path, outside), KEY));

  expect(await t.anonymous('GET', 'a.png', outside)).toMatchObject({
    status: 307,
    headers: { location: `${GATEWAY}${headers['x-ipfs-path']}?filename=a.png`, 'access-control-allow-origin': '*' },
  });
  expect((await presigned('a.png')).status).toBe(307);
  const others = [
    t.anonymous('GET', 'a.png', { 'x-real-ip': '10.0.0.1' }),
    t.anonymous('HEAD', 'a.png', outside),
    t.signed('GET', 'a.png', outside),
    presigned('private.png'),
    presigned('a.png?response-content-disposition=attachment'),
    t.anonymous('GET', 'a.png?partNumber=1', outside),
    t.anonymous('GET', 'a.png', { ...outside, 'if-none-match': md5('picture') }),
  ];
  expect((await Promise.all(others)).map(({ status }) => status)).toEqual([200, 200, 200, 200, 200, 206, 304]);
});

it('finishes an upload in progress before it stops', async () => {
  const { socket, receive } = startPut('100-continue');
  await receive(/^HTTP\/1.1 100 /);
  const stopped = t.bridge.stop();
  await until(() =>
    t.anonymous('GET', '/livez').then(
      () => false,
      () => true,
    ),
  );
  socket.write('hello');
  await receive(/200 OK/);
  expect(await stopped).toBe(true);
  await t.bridge.start();
  expect(await t.text('k')).toBe('hello');
});

it('treats everyone as root with ALLOW_ANONYMOUS, and asks for patience when the spool is full', async () => {
  await t.bridge.restart({
    ALLOW_ANONYMOUS: 'true',
    AUTH_ACCESS_KEY: undefined,
    AUTH_SECRET_KEY: undefined,
    SPOOL_LIMIT: '1MiB',
  });
  expect(outcome(await t.anonymous('PUT', 'k', {}, 'hello'))).toBe('200');
  expect(await t.text('k')).toBe('hello');
  expect(outcome(await t.anonymous('PUT', 'k', {}, randomBytes(2 * MiB)))).toBe('503 SlowDown');
});
