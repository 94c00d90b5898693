import { createServer, type RequestListener } from 'node:http';
import { pino } from 'pino';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { ClientAddresses } from '../../src/delivery/client-address.ts';
import { gatewayUrl } from '../../src/delivery/gateway.ts';
import { Redirector } from '../../src/delivery/redirect.ts';
import { leafCid } from '../support/digests.ts';
import { listen } from '../support/listen.ts';
import { until } from '../support/wait.ts';

const CID = leafCid('picture');
const SAME = { 'content-length': '7', 'content-type': 'image/png' };

afterEach(() => vi.useRealTimers());

const answering =
  (status: number, headers = {}): RequestListener =>
  (_, response) =>
    response.writeHead(status, headers).end();

async function startGateway(answer: RequestListener) {
  const gateway = { url: '', asked: 0, answer };
  const server = createServer((request, response) => {
    gateway.asked++;
    gateway.answer(request, response);
  });
  onTestFinished(() => server.close().closeAllConnections());
  gateway.url = await listen(server);
  return gateway;
}

function redirector(env: Record<string, string>) {
  const settings = loadSettings({}, env);
  const subject = new Redirector(settings, new ClientAddresses(settings), pino({ enabled: false }));
  return (change = {}) =>
    subject.locate(
      { method: 'GET', signing: 'anonymous', peer: '8.8.8.8', headers: new Map() },
      { key: 'a.png', pinnedCid: CID, size: 7, contentType: 'image/png', ...change },
    );
}

/** Only the patience of requests is suspended, so that each gets the gateway's answer however slow the machine. */
const waitForAnswers = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });

test('concurrent requests share one question, and its answer is remembered', async () => {
  const gateway = await startGateway(answering(200, SAME));
  const locate = redirector({ GATEWAY: gateway.url });
  waitForAnswers();
  const locations = [...(await Promise.all([locate(), locate(), locate()])), await locate()];
  expect(new Set(locations)).toEqual(new Set([`${gateway.url}/ipfs/${CID}?filename=a.png`]));
  expect(gateway.asked).toBe(1);
});

test.each([
  [404, {}],
  [200, { ...SAME, 'content-type': 'text/plain' }],
  [200, { ...SAME, 'content-length': '8', 'x-ipfs-roots': CID }],
  [200, { ...SAME, 'content-encoding': 'gzip' }],
  [200, { ...SAME, 'content-disposition': 'attachment' }],
])('%i %j rules out that file alone', async (status, headers) => {
  const gateway = await startGateway(answering(status, headers));
  const locate = redirector({ GATEWAY: gateway.url });
  waitForAnswers();
  expect([await locate(), await locate(), gateway.asked]).toEqual([undefined, undefined, 1]);
  gateway.answer = answering(200, SAME);
  expect(await locate({ pinnedCid: leafCid('another') })).toBeDefined();
});

test.each([
  [500, {}, 5],
  [429, { 'retry-after': '120' }, 120],
  [301, { location: '/' }, 5],
  [200, { 'content-type': 'text/html', 'content-length': '900' }, 5],
  [200, { ...SAME, 'x-ipfs-path': `/ipfs/${leafCid('another')}` }, 5],
])('after %i %j the next gateway is used for %i s', async (status, headers, seconds) => {
  const [first, second] = [await startGateway(answering(status, headers)), await startGateway(answering(200, SAME))];
  const locate = redirector({ GATEWAY: `${first.url},${second.url}` });
  waitForAnswers();
  expect(await locate()).toContain(`${second.url}/`);
  first.answer = answering(200, SAME);
  vi.advanceTimersByTime(seconds * 1000 - 1);
  expect([await locate({ pinnedCid: leafCid('another') }), first.asked]).toEqual([
    expect.stringContaining(`${second.url}/`),
    1,
  ]);
  vi.advanceTimersByTime(1);
  expect(await locate()).toContain(`${first.url}/`);
});

test('each further failure doubles the rest', async () => {
  const gateway = await startGateway(answering(500));
  const locate = redirector({ GATEWAY: gateway.url });
  waitForAnswers();
  const askedAt = [];
  for (let second = 0; second <= 35; second++, vi.advanceTimersByTime(1000)) {
    await locate();
    if (gateway.asked > askedAt.length) askedAt.push(second);
  }
  expect(askedAt).toEqual([0, 5, 15, 35]);
});

test('a late answer serves later requests', async () => {
  let answer: (() => void) | undefined;
  const gateway = await startGateway((_, response) => {
    answer = () => response.writeHead(200, SAME).end();
  });
  const locate = redirector({ GATEWAY: gateway.url });
  expect(await locate()).toBeUndefined();
  (await until(() => answer))();
  await until(locate);
  expect(gateway.asked).toBe(1);
});

test('an unsure type is redirected if it matches, but never a page or a playlist', async () => {
  const gateway = await startGateway(answering(200));
  const locate = redirector({ GATEWAY: gateway.url });
  waitForAnswers();
  const matching = (contentType: string) => {
    gateway.answer = answering(200, { ...SAME, 'content-type': contentType });
    return locate({ key: 'a', contentType });
  };
  expect(await matching('video/webm')).toMatch(/filename=a\.webm$/);
  for (const type of ['text/html', 'image/svg+xml', 'audio/mpegurl']) expect(await matching(type)).toBeUndefined();
});

test('the check can go elsewhere, and is not made when off or in redirect mode', async () => {
  const [outside, inside] = [await startGateway(answering(500)), await startGateway(answering(200, SAME))];
  waitForAnswers();
  for (const env of [{ GATEWAY_CHECK_ADDRESS: inside.url }, { GATEWAY_CHECK: 'false' }, { MODE: 'redirect' }]) {
    expect(await redirector({ GATEWAY: outside.url, ...env } as Record<string, string>)()).toContain(`${outside.url}/`);
  }
  expect([outside.asked, inside.asked]).toEqual([0, 1]);
});

test('a subdomain gateway gets a CID that can be a host name', () => {
  const file = { cid: 'QmUNLLsPACCz1vLxQVkXqqLX5R1X345qqfHbsf67hvA3Nn', filename: 'a b.png' };
  expect(gatewayUrl('https://{cid}.ipfs.gateway.test', file)).toBe(
    'https://bafybeiczsscdsbs7ffqz55asqdf3smv6klcw3gofszvwlyarci47bgf354.ipfs.gateway.test/?filename=a%20b.png',
  );
});
