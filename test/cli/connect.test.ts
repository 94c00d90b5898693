import { existsSync } from 'node:fs';
import { GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { connectApp } from '../../src/apps/connect.ts';
import { RECIPES } from '../../src/apps/recipes.ts';
import { withStore } from '../../src/cli/with-store.ts';
import { loadSettings } from '../../src/config/load.ts';
import { type Bridge, startBridge } from '../support/bridge.ts';
import { sdkClient } from '../support/loopback.ts';

const URL_FLAG = ['--url', 'https://media.example.org'];
let bridge: Bridge;
beforeAll(async () => {
  bridge = await startBridge({ env: { MODE: 'redirect', GATEWAY: 'http://127.0.0.1:9' } });
  await json('bucket', 'create', 'other');
});
afterAll(() => bridge.stop());

const json = async (...args: string[]) => JSON.parse((await bridge.runCli([...args, '--json'])).stdout);
const clientOf = ({ accessKey, secretKey }: { accessKey: string; secretKey: string }) =>
  sdkClient(bridge.url, { credentials: { accessKeyId: accessKey, secretAccessKey: secretKey } });

/** Without a process for each call. */
function connect(request: Parameters<typeof connectApp>[2], env = {}) {
  const settings = loadSettings({}, { DATA_DIR: bridge.dataDir, PORT: '9000', ...env });
  return withStore(settings, (store) => connectApp(store, settings, { url: URL_FLAG[1], ...request }));
}

test('prints settings among comments, and the same ones again, with the server running or stopped', async () => {
  const { stdout } = await bridge.runCli(['connect', 'mastodon', ...URL_FLAG], { GATEWAY: 'https://ipfs.example.org' });
  await bridge.stop();
  const again = await json('connect', 'mastodon', ...URL_FLAG);
  await bridge.start();
  expect(again.created).toEqual({ bucket: false, key: false });
  expect(stdout.split('\n').filter((line) => line && !line.startsWith('# '))).toEqual([
    'S3_ENABLED=true',
    'S3_ENDPOINT=https://media.example.org',
    'S3_PROTOCOL=https',
    'S3_HOSTNAME=media.example.org',
    'S3_REGION=us-east-1',
    'S3_BUCKET=mastodon',
    `AWS_ACCESS_KEY_ID=${again.accessKey}`,
    `AWS_SECRET_ACCESS_KEY=${again.secretKey}`,
    'EXTRA_MEDIA_HOSTS=https://ipfs.example.org',
  ]);
  expect(stdout.replaceAll('\n# ', ' ')).toMatch(
    /Published on IPFS.*direct posts.*bucket set mastodon --publish false/,
  );
});

test.each([
  ['gotosocial', 403, true],
  ['mastodon', 200, true],
  ['misskey', 200, true],
  ['akkoma', 200, true],
  ['pixelfed', 200, true],
  ['peertube', 403, true],
  ['lemmy', 403, true],
  ['bluesky-pds', 403, false],
  ['rclone', 403, true],
  ['aws', 403, true],
])('%s gets a key for its bucket alone; anonymous reads: %i, published: %s', async (app, status, published) => {
  const connection = await connect({ app });
  const { bucket: Bucket, settings, secretKey, warnings } = connection;
  const s3 = clientOf(connection);
  await s3.putObject({ Bucket, Key: 'a.png', Body: app });
  expect('cid' in ((await s3.headObject({ Bucket, Key: 'a.png' })).Metadata ?? {})).toBe(published);
  expect((await fetch(`${bridge.url}/${Bucket}/a.png`, { method: 'HEAD' })).status).toBe(status);
  await expect(s3.putObject({ Bucket: 'other', Key: 'a', Body: 'x' })).rejects.toMatchObject({ name: 'AccessDenied' });
  expect(settings).toContain(secretKey);
  expect(settings).toContain('media.example.org');
  expect(warnings).toEqual([]);
});

test('every recipe is in the help and has a guide', async () => {
  const { stdout } = await bridge.runCli(['connect', '--help']);
  for (const app of RECIPES.keys()) {
    expect(stdout).toContain(app);
    expect(existsSync(new URL(`../../docs/apps/${app}.md`, import.meta.url)), app).toBe(true);
  }
});

test('pict-rs is never redirected, where others are', async () => {
  const statuses = [];
  for (const app of ['gotosocial', 'lemmy']) {
    const object = { Bucket: (await connect({ app })).bucket, Key: 'b.png' };
    await bridge.s3.send(new PutObjectCommand({ ...object, Body: 'picture' }));
    await bridge.settled();
    const url = await getSignedUrl(bridge.s3, new GetObjectCommand(object));
    statuses.push((await fetch(url, { redirect: 'manual' })).status);
  }
  expect(statuses).toEqual([307, 200]);
});

test('names the gateways for the CSP only if browsers can be sent there', async () => {
  const GATEWAY = 'https://ipfs.example.org/base,https://{cid}.ipfs.example.net';
  expect((await connect({ app: 'gotosocial' }, { GATEWAY })).settings).toContain(
    'advanced-csp-extra-uris: ["https://ipfs.example.org", "https://*.ipfs.example.net"]',
  );
  expect((await connect({ app: 'gotosocial' }, { GATEWAY, MODE: 'proxy' })).settings).not.toContain('csp');
  expect((await connect({ app: 'gotosocial' })).settings).not.toContain('csp');
});

test('leaves an existing bucket as it is, and says how it differs', async () => {
  const { keys: _, ...before } = await json('bucket', 'create', 'old', '--anonymous-read');
  const { warnings, privacy } = await connect({ app: 'bluesky-pds', bucket: 'old' });
  expect(warnings).toEqual([
    expect.stringMatching(/--anonymous-read false$/),
    expect.stringMatching(/--publish false$/),
  ]);
  expect(privacy[0]).toContain('Published on IPFS');
  await expect(connect({ app: 'aws', bucket: 'old', publish: false })).rejects.toThrow(
    'bucket set old --publish false',
  );
  expect(await json('bucket', 'show', 'old')).toEqual({
    ...before,
    keys: [{ name: 'bluesky-pds.old', permission: 'write' }],
  });
});

test('seals a new bucket when asked, and never widens an existing key', async () => {
  expect((await json('connect', 'aws', '--bucket', 'quiet', '--publish', 'false')).privacy[0]).toContain(
    'Nothing becomes public',
  );
  await json('key', 'grant', 'aws.quiet', '--bucket', 'quiet', '--permission', 'read');
  await expect(connect({ app: 'aws', bucket: 'quiet' })).rejects.toThrow('may not write');
});

test("warns of Mastodon's own port, and of an address that visitors cannot use", async () => {
  expect((await connect({ app: 'mastodon', url: undefined }, { PORT: '3000' })).warnings).toEqual([
    expect.stringContaining('Mastodon listens on port 3000'),
    expect.stringContaining('only this machine'),
  ]);
});

test.each([
  [{ app: 'mastadon' }, 'Choose one of gotosocial, mastodon'],
  [{ app: 'aws', url: 'media.example.org' }, 'http or https URL'],
  [{ app: 'aws', url: 'https://example.org/s3' }, 'no path'],
  [{ app: 'aws', bucket: 'No_Good' }, 'lower-case'],
])('refuses %o', (request, message) => expect(connect(request)).rejects.toThrow(message));
