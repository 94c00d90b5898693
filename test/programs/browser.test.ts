import { createServer } from 'node:http';
import { PutBucketCorsCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { KEY } from '../s3/harness.ts';
import { type Bridge, startBridge } from '../support/bridge.ts';
import { launchBrowser } from '../support/browser.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { listen } from '../support/listen.ts';
import { signPolicy } from '../support/signer.ts';
import { visit } from '../support/visit.ts';
import { until } from '../support/wait.ts';
import { inRepository } from './support/programs.ts';

const Bucket = 'media';

/** Stands for the social server's own pages. */
const site = createServer((_request, response) => response.setHeader('content-type', 'text/html').end('<body>'));
let siteUrl: string;
let kubo: Kubo;
let bridge: Bridge;
let browser: Browser;
let page: Page;
let video: number[];
/** `status origin` of each reply that the page got for a file in the bucket, redirects included. */
let replies: string[];

const urlOf = (key: string) => `${bridge.url}/${Bucket}/${key}`;
/** Calls a function of clients/page.js. */
const inPage = <T>(name: string, ...args: unknown[]) => page.evaluate<T>(`media.${name}(...${JSON.stringify(args)})`);

async function openPage() {
  page = await browser.newPage();
  await page.goto(siteUrl);
  await page.addScriptTag({ path: inRepository('test/programs/clients/page.js') });
  replies = [];
  page.on('response', (reply) => {
    const { origin } = new URL(reply.url());
    if (origin !== siteUrl) replies.push(`${reply.status()} ${origin}`);
  });
}

beforeAll(async () => {
  siteUrl = await listen(site);
  kubo = await startKubo();
  bridge = await startBridge({ kubo, env: { GATEWAY: kubo.gatewayUrl } });
  browser = await launchBrowser();

  await openPage();
  video = await inPage('makeVideo', ['red', 'blue']);
  const files = [
    ['picture.png', 'image/png', await inPage<number[]>('makePicture', 'lime')],
    ['video.webm', 'video/webm', video],
  ] as const;
  for (const [Key, ContentType, bytes] of files) {
    const Body = Buffer.from(bytes);
    await bridge.s3.send(new PutObjectCommand({ Bucket, Key, ContentType, Body, ACL: 'public-read' }));
  }
  await page.close();
  await bridge.settled();
});

afterAll(async () => {
  await browser?.close();
  await bridge?.stop();
  await kubo?.stop();
  site.close();
});

beforeEach(openPage);
afterEach(() => page.close());

// A browser on loopback is never a public client, so auto mode sends it bytes.
describe.each([
  { way: 'directly', MODE: 'auto', isRedirected: false },
  { way: "through a redirect to Kubo's gateway", MODE: 'redirect', isRedirected: true },
])('$way', ({ MODE, isRedirected }) => {
  const route = (status: number) =>
    new Set(isRedirected ? [`307 ${bridge.url}`, `${status} ${kubo.gatewayUrl}`] : [`${status} ${bridge.url}`]);

  beforeAll(async () => {
    await bridge.restart({ MODE });
    for (const key of ['picture.png', 'video.webm']) {
      await until(async () => (await visit(urlOf(key))).status === (isRedirected ? 307 : 200));
    }
  });

  test('a picture shows', async () => {
    expect(await inPage('show', urlOf('picture.png'))).toBe('green');
    expect(new Set(replies)).toEqual(route(200));
  });

  test('a video seeks', async () => {
    expect(await inPage('seek', urlOf('video.webm'))).toEqual(['red', 'blue', 'red']);
    expect(new Set(replies)).toEqual(route(206));
  });

  // Only the first form goes without a preflight.
  test.each([
    ['bytes=10-19', () => 10],
    ['bytes=-10', () => video.length - 10],
  ])('a script of another origin fetches %s', async (range, startOf) => {
    const start = startOf();
    expect(await inPage('fetchRange', urlOf('video.webm'), range)).toEqual({
      status: 206,
      range: `bytes ${start}-${start + 9}/${video.length}`,
      bytes: video.slice(start, start + 10),
    });
    expect(new Set(replies)).toEqual(route(206));
  });
});

test('a script of another origin uploads a form, within its policy', async () => {
  const CORSRules = [{ AllowedOrigins: [siteUrl], AllowedMethods: ['POST'] }];
  await bridge.s3.send(new PutBucketCorsCommand({ Bucket, CORSConfiguration: { CORSRules } }));
  const now = Date.now();
  const { policy: _, 'x-amz-signature': __, ...signing } = signPolicy('', KEY, { now });
  const conditions = [
    { bucket: Bucket },
    { acl: 'public-read' },
    ['starts-with', '$key', 'uploads/'],
    ['content-length-range', 1, 10],
    ...Object.entries(signing).map(([name, value]) => ({ [name]: value })),
  ];
  const policy = btoa(JSON.stringify({ expiration: new Date(now + 600_000), conditions }));
  // biome-ignore lint/suspicious/noTemplateCurlyInString: S3's own placeholder
  const fields = { key: 'uploads/${filename}', acl: 'public-read', ...signPolicy(policy, KEY, { now }) };

  expect(await inPage('post', urlOf(''), fields, 'é 日本.txt', 'hello')).toBe(204);
  expect(await inPage('post', urlOf(''), fields, 'é 日本.txt', 'more than ten bytes')).toBe(400);

  expect(await (await fetch(urlOf('uploads/é 日本.txt'))).text()).toBe('hello');
});
