import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { MiB, useBridge } from '../s3/harness.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { listen } from '../support/listen.ts';
import { hasBlock } from '../support/node-state.ts';
import { freePort } from '../support/port.ts';
import { type RpcTap, tapRpc } from '../support/rpc-tap.ts';
import { until } from '../support/wait.ts';

const PICTURE = { 'x-amz-acl': 'public-read', 'content-type': 'image/png' };

let ours: Kubo;
let theirs: Kubo;
let tap: RpcTap;
const node = { rpcUrl: '' };

beforeAll(async () => {
  [ours, theirs] = await Promise.all([startKubo({ swarm: true }), startKubo({ swarm: true, gatewayFetches: true })]);
  await theirs.rpc('swarm/connect', { arg: (await ours.rpc('id')).Addresses[0] });
  tap = await tapRpc(ours);
  node.rpcUrl = tap.rpcUrl;
});
const t = useBridge({ kubo: node, env: { IP_EXTRACTION: 'XRealIp' } });
afterAll(async () => {
  tap.close();
  await Promise.all([ours.stop(), theirs.stop()]);
});

async function publish(key: string, bytes: Buffer) {
  const { headers } = await t.put(key, bytes, PICTURE);
  await t.bridge.settled();
  return String(headers['x-amz-meta-cid']);
}

async function browse(key: string) {
  const response = await fetch(`${t.bridge.url}/${t.Bucket}/${key}`, { headers: { 'x-real-ip': '8.8.8.8' } });
  const body = Buffer.from(await response.arrayBuffer());
  return { body, origin: new URL(response.url).origin, type: response.headers.get('content-type') };
}

test('a browser ends up at a gateway on another node, which fetches from ours', async () => {
  await t.bridge.restart({ GATEWAY: `http://127.0.0.1:${await freePort()},${theirs.gatewayUrl}` });
  const bytes = randomBytes(2 * MiB + 1);
  const cid = await publish('a.png', bytes);
  expect(await hasBlock(theirs, cid)).toBe(false);

  const seen: Awaited<ReturnType<typeof browse>>[] = [];
  await until(async () => seen.push(await browse('a.png')) && seen.at(-1)?.origin === theirs.gatewayUrl);
  expect(seen.every(({ body, type }) => body.equals(bytes) && type === 'image/png')).toBe(true);
});

test.each<[string, RequestListener]>([
  ['is down', (request) => request.socket.destroy()],
  ['is slow', () => {}],
  ['answers 429', (_, response) => response.writeHead(429).end()],
  ['answers with a page', (_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end('<p>Closed')],
])('a browser gets the bytes when the gateway %s', async (_name, answer) => {
  const gateway = createServer(answer);
  onTestFinished(() => gateway.close().closeAllConnections());
  await t.bridge.restart({ GATEWAY: await listen(gateway) });
  const body = randomBytes(100);
  await publish('a.png', body);

  const asked = once(gateway, 'request');
  const expected = { body, origin: t.bridge.url, type: 'image/png' };
  expect([await browse('a.png'), await browse('a.png')]).toEqual([expected, expected]);
  await asked;
});

test('published roots are announced and nothing else is, while pins do not wait for it', async () => {
  await t.bridge.restart({ GATEWAY: undefined });
  const announced = () => tap.argumentsOf('provide/once');
  const first = await publish('first', randomBytes(100));
  await until(() => announced().includes(first));

  const release = tap.hold('provide/once');
  const held = await publish('held', randomBytes(100));
  await until(() => announced().includes(held));
  const before = announced().length;
  const later = await publish('later', randomBytes(2 * MiB));
  await t.put('private', randomBytes(100), { 'x-amz-acl': 'private' });
  const secondThoughts = randomBytes(100);
  await publish('retracted', secondThoughts);
  await t.put('retracted', secondThoughts, { 'x-amz-acl': 'private' });
  await t.bridge.settled();

  release();
  await until(() => announced().includes(later));
  expect(announced().slice(before)).toEqual([later]);
  expect(t.bridge.logs()).not.toContain('slow to find');
});
