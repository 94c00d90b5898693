import { GetObjectCommand, HeadObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Bridge, ROOT_KEY, startBridge } from '../support/bridge.ts';
import { launchBrowser } from '../support/browser.ts';
import { until } from '../support/wait.ts';

const GIF = Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64');
const MARKUP = '<img src=x onerror="document.title=1">';
const ODD_KEY = `../${MARKUP}&key=%2F#?/${'long'.repeat(60)}.gif`;
let bridge: Bridge;
let browser: Browser;

const put = (Bucket: string, Key: string, Body: Buffer | string, more = {}) =>
  bridge.s3.send(new PutObjectCommand({ Bucket, Key, Body, ...more }));
const head = (Bucket: string, Key: string) => bridge.s3.send(new HeadObjectCommand({ Bucket, Key }));
const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

beforeAll(async () => {
  [bridge, browser] = await Promise.all([startBridge(), launchBrowser()]);
  await Promise.all(
    Array.from({ length: 32 }, (_, n) => put('media', `cats/${100 + n}.gif`, GIF, { ContentType: 'image/gif' })),
  );
  await put('odd', ODD_KEY, GIF, { ContentType: 'image/gif', Metadata: { note: MARKUP } });
  await bridge.settled();
});
afterAll(() => Promise.all([browser.close(), bridge.stop()]));

/** Signs in by keyboard. The test fails if the page throws, breaks its CSP or asks another origin for anything. */
async function open(route: string, options: BrowserContextOptions = {}) {
  const context = await browser.newContext(options);
  const page = await context.newPage();
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => request.url().startsWith(`${bridge.adminUrl}/`) || faults.push(request.url()));
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  await page.goto(`${bridge.adminUrl}/#/${route}`);
  await page.locator('input:focus').waitFor();
  await page.keyboard.insertText(ROOT_KEY.accessKeyId);
  await page.keyboard.press('Tab');
  await page.keyboard.insertText(ROOT_KEY.secretAccessKey);
  await page.keyboard.press('Enter');
  await page.locator('nav').waitFor();
  return page;
}

async function tabTo(page: Page, text: string) {
  for (let presses = 0; presses < 50; presses++) {
    await page.keyboard.press('Tab');
    if (
      await page.evaluate(
        (text) => document.activeElement?.matches('a, button') && document.activeElement.textContent?.startsWith(text),
        text,
      )
    )
      return;
  }
  throw new Error(`Tab never reaches ${text}`);
}

test('by keyboard: pages through a bucket, opens a picture and deletes it', async () => {
  const page = await open('buckets');
  await tabTo(page, 'media');
  await page.keyboard.press('Enter');
  await until(async () => (await page.locator('.tile').count()) === 30);
  await until(() =>
    page
      .locator('img.thumb')
      .first()
      .evaluate((picture: HTMLImageElement) => picture.naturalWidth),
  );
  await tabTo(page, 'Next');
  await page.keyboard.press('Enter');
  await page.getByText('Page 2').waitFor();
  await tabTo(page, '131.gif');
  await page.keyboard.press('Enter');
  expect(await page.getByRole('dialog').innerText()).toContain((await head('media', 'cats/131.gif')).Metadata?.cid);
  for (const _step of ['ask', 'confirm']) {
    await tabTo(page, 'Delete');
    await page.keyboard.press('Enter');
  }
  await page.getByText('31 objects').waitFor();
  await expect(head('media', 'cats/131.gif')).rejects.toMatchObject({ name: 'NotFound' });
});

test('searches by prefix, and uploads what is dropped into that folder, asking before it replaces', async () => {
  await put('drops', 'dogs/rex.txt', 'old');
  await put('drops', 'other', 'old');
  const page = await open('buckets/drops');
  await button(page, 'Show as list').click();
  await page.getByRole('searchbox').fill('dogs/');
  await page.getByText('drops/dogs/').waitFor();
  const dataTransfer = await page.evaluateHandle(() => {
    const files = new DataTransfer();
    for (const name of ['fido.txt', 'rex.txt']) files.items.add(new File(['new'.repeat(1e6)], name));
    return files;
  });
  await page.locator('.rows').dispatchEvent('drop', { dataTransfer });
  await button(page, 'Replace').click();
  await button(page, 'dogs/fido.txt').waitFor();
  expect(await page.locator('.rows button').allInnerTexts()).toEqual(['dogs/fido.txt', 'dogs/rex.txt']);
  const { Body, ContentType } = await bridge.s3.send(new GetObjectCommand({ Bucket: 'drops', Key: 'dogs/rex.txt' }));
  expect([ContentType, (await Body?.transformToString()) === 'new'.repeat(1e6)]).toEqual(['text/plain', true]);
});

test('connects an application, opens its bucket after asking, and manages its keys', async () => {
  const page = await open('connect');
  await button(page, 'Get settings').click();
  const { settings } = JSON.parse(
    (
      await until(
        async () =>
          (await page.locator('pre').count()) &&
          bridge.runCli(['connect', 'gotosocial', '--url', bridge.url, '--json']),
      )
    ).stdout,
  );
  expect(await page.locator('pre').textContent()).toBe(settings);

  await put('gotosocial', 'a', 'hello');
  const anonymousRead = async () => (await fetch(`${bridge.url}/gotosocial/a`)).status;
  await page.goto(`${bridge.adminUrl}/#/buckets/gotosocial/switches`);
  await page.getByRole('switch', { name: 'Anyone may read' }).click();
  expect(await anonymousRead()).toBe(403);
  await button(page, 'Turn on').click();
  await page.getByText('Saved.').waitFor();
  expect(await anonymousRead()).toBe(200);

  await page.getByRole('link', { name: 'Keys' }).click();
  await button(page, 'Delete gotosocial').click();
  await button(page, 'Delete').click();
  await page.getByText('No keys yet').waitFor();
  await button(page, 'New key').click();
  await page.getByLabel('Name').fill('backup');
  await button(page, 'Create').click();
  const shown = await page.getByRole('dialog', { name: 'The key backup' }).innerText();
  const keys = JSON.parse((await bridge.runCli(['key', 'list', '--json'])).stdout);
  expect(keys).toMatchObject([{ name: 'backup' }]);
  expect(shown).toContain(keys[0].accessKey);
});

test('on a phone nothing overflows, keys and metadata stay text, and the theme can differ from the system', async () => {
  const page = await open('overview', { viewport: { width: 340, height: 700 }, colorScheme: 'dark' });
  const overflow = (selector: string) => page.locator(selector).evaluate((box) => box.scrollWidth - box.clientWidth);
  await page.getByText('Connected').waitFor();
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  expect(await background()).toBe('rgb(18, 21, 23)');
  await button(page, 'Light theme').click();
  expect(await background()).toBe('rgb(246, 245, 241)');

  const titles = {
    overview: 'Overview',
    'buckets/media/switches': 'media',
    buckets: 'Buckets',
    keys: 'Keys',
    connect: 'Connect an application',
    'buckets/odd': 'odd',
  };
  for (const [route, name] of Object.entries(titles)) {
    await page.goto(`${bridge.adminUrl}/#/${route}`);
    await page.getByRole('heading', { name, level: 1 }).waitFor();
    expect(await overflow('html'), route).toBe(0);
  }
  await page.locator('.tile').click();
  expect(await page.locator('dialog h2').textContent()).toBe(ODD_KEY);
  expect(await page.locator('dd').last().textContent()).toBe(MARKUP);
  expect(await page.locator('img[src=x]').count()).toBe(0);
  await until(() => page.locator('img.preview').evaluate((picture: HTMLImageElement) => picture.naturalWidth));
  expect(await overflow('dialog')).toBe(0);
});

test('a stored page on the S3 port cannot act in the console, even where its script may run', async () => {
  await bridge.runCli(['bucket', 'create', 'pages', '--anonymous-read', '--sandbox=false']);
  const script = `
    const admin = ${JSON.stringify(bridge.adminUrl)};
    const body = '{"bucket":"planted","publish":true}';
    const outcome = (attempt) => attempt.then((reply) => reply.type, () => 'blocked');
    Promise.all([
      outcome(fetch(admin + '/api/keys', { credentials: 'include' })),
      outcome(fetch(admin + '/api/bucket', { method: 'POST', mode: 'no-cors', credentials: 'include', body })),
      document.cookie + sessionStorage.length,
    ]).then((seen) => document.body.append('seen: ' + seen));`;
  await put('pages', 'page.html', `<body><script>${script}</script>`, { ContentType: 'text/html' });
  const page = await open('buckets');
  // In the very tab that is signed in.
  page.removeAllListeners('request');
  await page.goto(`${bridge.url}/pages/page.html`);
  expect(await page.getByText('seen: ').innerText()).toBe('seen: blocked,blocked,0');

  await page.goto(`${bridge.adminUrl}/#/buckets`);
  await page.getByRole('link', { name: 'pages' }).waitFor();
  expect(await page.getByRole('link', { name: 'planted' }).count()).toBe(0);
  await button(page, 'Sign out').click();
  await button(page, 'Sign in').waitFor();
});
