import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { CID } from 'multiformats/cid';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Bridge, startBridge } from '../support/bridge.ts';
import { sha256 } from '../support/digests.ts';
import { cidOf, type Kubo, startKubo } from '../support/kubo.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';

const CLIENT_SOURCE = fileURLToPath(new URL('gotosocial', import.meta.url));
const CLIENT = fileURLToPath(new URL('../../.cache/gotosocial', import.meta.url));
/** A first build downloads and compiles minio-go. */
const SETUP_TIMEOUT_MS = 600_000;

const BUCKET = 'gotosocial';
const ACCOUNT = '01F8MH1H7YV1Z7D2C8K2730QBF';
const SIGNED_CHUNKS = 'STREAMING-AWS4-HMAC-SHA256-PAYLOAD';
/** Only ever named in a header, as a reverse proxy would. Every connection is over loopback. */
const PUBLIC_CLIENT = { 'x-forwarded-for': '93.184.216.34' };
const PRIVATE_CLIENT = { 'x-forwarded-for': '192.168.1.20' };

const emoji = medium('emoji', 'emoji/original/01F8MH9H8E4VG3KDYJR9EGPXCQ.png', 'image/png', 2_000, 1);
const video = medium('video', 'attachment/original/01F8MH6NEM8D7527KZAECTCR76.mp4', 'video/mp4', 40_000_000, 8);
/** In the order of their keys. */
const MEDIA = [video, emoji];

let kubo: Kubo;
let bridge: Bridge;

function medium(name: string, path: string, type: string, size: number, parts: number) {
  const bytes = randomBytes(size);
  return { name, key: `${ACCOUNT}/${path}`, type, size, parts, bytes, digest: sha256(bytes), cid: cidOf(bytes) };
}

async function gotosocial(...args: string[]) {
  const env = {
    S3_ENDPOINT: new URL(bridge.url).host,
    S3_BUCKET: BUCKET,
    S3_ACCESS_KEY: bridge.credentials.accessKeyId,
    S3_SECRET_KEY: bridge.credentials.secretAccessKey,
  };
  const { result, requests } = JSON.parse((await promisify(execFile)(CLIENT, args, { env })).stdout);
  return { result, requests: requests as { method: string; target: string; payload: string; status: number }[] };
}

/** The digest of what GoToSocial gets when it proxies a file itself. */
async function readThroughClient(key: string) {
  const file = join(tempDir(), 'download');
  await gotosocial('read', key, file);
  return sha256(await readFile(file));
}

/** What a browser gets from the presigned URL that GoToSocial sends it to. */
async function browse({ key, type }: { key: string; type: string }, headers: Record<string, string>) {
  return visit((await gotosocial('presign', key, type)).result, headers);
}

async function visit(url: string, headers: Record<string, string> = {}) {
  const response = await fetch(url, { headers, redirect: 'manual' });
  return {
    status: response.status,
    type: response.headers.get('content-type'),
    location: response.headers.get('location'),
    digest: sha256(new Uint8Array(await response.arrayBuffer())),
  };
}

async function blocksOnNode() {
  // The node lists every block under the raw codec, so only the hashes are comparable.
  return new Set((await kubo.cli('refs', 'local')).split('\n').map(hashOf));
}

function hashOf(cid: string) {
  return Buffer.from(CID.parse(cid).multihash.bytes).toString('hex');
}

beforeAll(async () => {
  await promisify(execFile)('go', ['build', '-trimpath', '-buildvcs=false', '-o', CLIENT, '.'], {
    cwd: CLIENT_SOURCE,
    env: { ...process.env, CGO_ENABLED: '0' },
  });
  kubo = await startKubo();
  bridge = await startBridge({ kubo, env: { GATEWAY: kubo.gatewayUrl, IP_EXTRACTION: 'RightmostXForwardedFor' } });
}, SETUP_TIMEOUT_MS);

afterAll(async () => {
  await bridge?.stop();
  await kubo?.stop();
});

// One story: each step builds on those before it.
describe('GoToSocial', () => {
  test('starts against a bucket that nobody created', async () => {
    const { result, requests } = await gotosocial('start');

    expect(result).toBe(bridge.url);
    expect(requests.map(({ method, target, status }) => `${method} ${target} ${status}`)).toEqual([
      `GET /${BUCKET}/?location= 200`,
      `HEAD /${BUCKET}/ 200`,
      `PUT /${BUCKET}/gotosocial-csp-probe 200`,
      `HEAD /${BUCKET}/gotosocial-csp-probe 200`,
      `DELETE /${BUCKET}/gotosocial-csp-probe 204`,
    ]);
  });

  test.each(MEDIA)('stores the $name by multipart, in signed chunks', async ({ key, type, size, parts, bytes }) => {
    const file = join(tempDir(), 'upload');
    await writeFile(file, bytes);

    const { requests } = await gotosocial('store', key, file, type);

    const uploads = requests.filter(({ target }) => target.includes('partNumber='));
    expect(uploads.map(({ payload }) => payload)).toEqual(Array(parts).fill(SIGNED_CHUNKS));
    const { result } = await gotosocial('stat', key);
    expect(result).toMatchObject({ key, size, contentType: type });
    expect(Date.parse(result.modified)).toBeGreaterThan(Date.now() - SETUP_TIMEOUT_MS);
  });

  test('lists what it stored', async () => {
    expect((await gotosocial('list')).result).toMatchObject(MEDIA.map(({ key, size }) => ({ key, size })));
  });

  test.each(MEDIA)('has the $name pinned and in MFS, under the CID of `ipfs add`', async (file) => {
    const cid = await file.cid;
    await bridge.settled();

    expect((await kubo.rpc('pin/ls', { arg: cid })).Keys[cid].Type).toMatch(/^indirect/);
    expect(await kubo.rpc('files/stat', { arg: `/buckets/${BUCKET}/${file.key}` })).toMatchObject({
      Hash: cid,
      Size: file.size,
    });
  });

  test.each(MEDIA)('sends a private client the $name itself', async (file) => {
    const expected = { status: 200, type: file.type, digest: file.digest };

    expect(await browse(file, PRIVATE_CLIENT)).toMatchObject(expected);
    // GoToSocial signs an empty type for an extension that Go does not know.
    expect(await browse({ key: file.key, type: '' }, PRIVATE_CLIENT)).toMatchObject(expected);
  });

  test.each(MEDIA)('redirects a public client to the same $name on the gateway', async (file) => {
    const location = `${kubo.gatewayUrl}/ipfs/${await file.cid}?filename=${file.key.split('/').at(-1)}`;

    await expect.poll(() => browse(file, PUBLIC_CLIENT), { timeout: 30_000 }).toMatchObject({ status: 307, location });

    expect(await visit(location)).toMatchObject({ status: 200, type: file.type, digest: file.digest });
  });

  test('reads from the node alone after a garbage collection and a restart', async () => {
    await bridge.restart({ SPOOL_RETENTION: '0' });
    await until(async () => (await bridge.health()).spool.bytes === 0);
    await kubo.cli('repo', 'gc');
    await bridge.restart();

    // That it fails without the node shows that no other copy is left to answer from.
    await kubo.stop();
    for (const file of MEDIA) expect((await browse(file, PRIVATE_CLIENT)).status).toBe(503);
    await kubo.start();
    await until(async () => (await fetch(`${bridge.url}/healthz`)).ok);

    for (const file of MEDIA) {
      expect(await readThroughClient(file.key)).toBe(file.digest);
      expect(await browse(file, PRIVATE_CLIENT)).toMatchObject({ status: 200, digest: file.digest });
    }
  });

  test('deletes the video, which leaves the node while the emoji stays', async () => {
    await bridge.restart({ UNPIN_AFTER: '0', GC_INTERVAL: '1s' });
    const root = await video.cid;
    const blocks = [root, ...(await kubo.cli('refs', '--recursive', root)).split('\n')].map(hashOf);
    const blocksLeft = async () => {
      const present = await blocksOnNode();
      return blocks.filter((block) => present.has(block));
    };
    expect(await blocksLeft()).toEqual(blocks);

    const { requests } = await gotosocial('remove', video.key);

    expect(requests.at(-1)).toMatchObject({ method: 'DELETE', status: 204 });
    expect((await gotosocial('stat', video.key)).result).toBeNull();
    expect((await gotosocial('list')).result).toMatchObject([{ key: emoji.key }]);
    await expect.poll(blocksLeft, { timeout: 60_000, interval: 250 }).toEqual([]);
    expect(await kubo.cli('files', 'ls', `/buckets/${BUCKET}/${ACCOUNT}`)).toBe('emoji');
    expect(await readThroughClient(emoji.key)).toBe(emoji.digest);
  });
});
