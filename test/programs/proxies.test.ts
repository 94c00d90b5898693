import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { GetObjectCommand, type PutObjectCommandInput, type S3 } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { KEY, useBridge } from '../s3/harness.ts';
import { sdkClient } from '../support/loopback.ts';
import { escapePath, signHeader } from '../support/signer.ts';
import { digest, visit } from '../support/visit.ts';
import { until } from '../support/wait.ts';
import { boto3RoundTrip } from './support/programs.ts';
import { MEDIA_HOST, type ProxyName, type ReverseProxy, startProxy } from './support/proxies.ts';

/** What Mastodon stores on everything, private or not, and so the greatest temptation for a cache. */
const MEDIA = { ContentType: 'image/png', CacheControl: 'public, max-age=315576000, immutable' };
const PUBLIC = { ...MEDIA, ACL: 'public-read' } as const;
const ODD_KEYS = [
  ...['a/b', 'a//b', '/a/b', 'a/./b', 'a/c/../b', 'a%2Fb', 'a/b/', 'a\\b', 'a/b;c'],
  ...['a b', 'a+b', '100%', "!'()*", 'x=y&z?#', 'did:plc:abc', 'é日本🙂', 'line\nbreak'],
];
const VIDEO = randomBytes(100_000_000);

const t = useBridge({ env: { IP_EXTRACTION: 'RightmostXForwardedFor', LOG_LEVEL: 'debug' } });

describe.each<ProxyName>(['nginx', 'Caddy', 'Apache'])('behind %s', (name) => {
  let proxy: ReverseProxy;
  let s3: S3;

  const put = (Key: string, Body: PutObjectCommandInput['Body'], more?: Partial<PutObjectCommandInput>) =>
    s3.putObject({ Bucket: t.Bucket, Key, Body, ...more });
  const get = (Key: string) => new GetObjectCommand({ Bucket: t.Bucket, Key });
  const read = async (key: string) => (await s3.send(get(key))).Body?.transformToString();
  const open = (url: string, options?: Parameters<typeof visit>[1]) => visit(url, { ca: proxy.ca, ...options });
  const browse = (key: string, options?: Parameters<typeof visit>[1]) =>
    open(`${proxy.url}/${t.Bucket}/${escapePath(key)}`, options);
  /** At the very URL that a browser asks for. The SDK adds `?x-id=`, which alone would keep a cache from mixing them. */
  async function readAtPublicUrl(key: string) {
    const request = { method: 'GET', url: `/${t.Bucket}/${key}`, headers: { host: new URL(proxy.url).host } };
    return (await browse(key, { headers: signHeader(request, KEY).headers })).bytes.toString();
  }

  beforeAll(async () => {
    proxy = await startProxy(name, t.bridge.port);
    s3 = sdkClient(proxy.url, { forcePathStyle: true, ca: proxy.ca });
  });
  afterAll(() => proxy?.stop());

  test('boto3 makes its round trip, with the checksum trailers that it sends only over TLS', async () => {
    const signing = await boto3RoundTrip(proxy.url, t.Bucket, { AWS_CA_BUNDLE: proxy.caFile });
    expect(signing).toBe('STREAMING-UNSIGNED-PAYLOAD-TRAILER\n');
  });

  test('100 MB go up in one request and come back, whole and by range', async () => {
    await put('video.mp4', VIDEO, { ACL: 'public-read' });

    expect(await browse('video.mp4')).toMatchObject({ status: 200, digest: digest(VIDEO) });
    const { status, bytes } = await browse('video.mp4', { headers: { range: 'bytes=-10' } });
    expect([status, bytes]).toEqual([206, VIDEO.subarray(-10)]);
  });

  test('a large upload that asks first is told why it is refused', async () => {
    await put('taken', 'first');
    const headers = { expect: '100-continue', 'content-length': VIDEO.length };
    const { status, bytes } = await browse('taken', { method: 'PUT', headers, body: VIDEO });
    expect([status, bytes.toString()]).toEqual([403, expect.stringContaining('<Code>AccessDenied</Code>')]);
  });

  test('a stream goes up in chunks', async () => {
    await put('stream', Readable.from(['a'.repeat(70_000), 'b']), { ContentLength: 70_001 });
    expect(await read('stream')).toBe(`${'a'.repeat(70_000)}b`);
  });

  test('odd keys stay apart, in the cache too', async () => {
    for (const key of ODD_KEYS) await put(key, key, PUBLIC);

    for (const key of [...ODD_KEYS, ...ODD_KEYS]) {
      expect((await browse(key)).bytes.toString()).toBe(key);
      expect(await read(key)).toBe(key);
    }
  });

  test("a bucket's host name serves its keys", async () => {
    await put('picture', 'hello', PUBLIC);
    const setHost = async (flag: string) =>
      expect(await t.bridge.runCli(['bucket', 'set', t.Bucket, flag, MEDIA_HOST])).toMatchObject({ code: 0 });
    await setHost('--host');
    onTestFinished(() => setHost('--remove-host'));

    await expect.poll(async () => (await open(`${proxy.mediaUrl}/picture`)).bytes.toString()).toBe('hello');
  });

  test('stored headers and encodings come back unchanged', async () => {
    const page = gzipSync('<p>Hello</p>'.repeat(100));
    const Metadata = { 'file_name.original': 'x'.repeat(1900) };
    const { ETag } = await put('page', page, {
      ...PUBLIC,
      ContentType: 'text/html',
      ContentEncoding: 'gzip',
      Metadata,
    });

    expect(await browse('page')).toMatchObject({
      digest: digest(page),
      headers: { etag: ETag, 'content-type': 'text/html', 'content-encoding': 'gzip' },
    });
    expect(await s3.headObject({ Bucket: t.Bucket, Key: 'page' })).toMatchObject({ Metadata });
  });

  test("the bridge learns the client's own address, whatever the client claims", async () => {
    const claims = { 'x-forwarded-for': '93.184.216.34', 'x-real-ip': '93.184.216.34' };
    await browse('who', { localAddress: '127.0.0.77', headers: claims });

    const lines = () => t.bridge.logs().split('\n');
    expect(await until(() => lines().find((line) => line.includes(`${t.Bucket}/who`)))).toContain('"127.0.0.77"');
  });

  test.each(['private', undefined] as const)('no signed reply reaches another client (ACL %s)', async (ACL) => {
    await put('archive', 'secret', { ...MEDIA, ACL });
    const link = await getSignedUrl(s3, get('archive'));

    expect(await readAtPublicUrl('archive')).toBe('secret');
    expect((await open(link)).bytes.toString()).toBe('secret');

    expect((await browse('archive')).status).toBe(403);
    expect((await open(link.replace(/Signature=\w+/, `Signature=${'0'.repeat(64)}`))).status).toBe(403);
    await s3.deleteObject({ Bucket: t.Bucket, Key: 'archive' });
    expect((await open(link)).status).toBe(404);
  });

  test('signed reads see a change at once, and the public loses what became private', async () => {
    await put('picture', 'first', PUBLIC);
    await browse('picture');
    // Caddy has no cache. Apache stores a reply just after sending it.
    if (name !== 'Caddy') await expect.poll(async () => (await browse('picture')).headers['x-cache']).toMatch(/^HIT/);

    await put('picture', 'second', { ...MEDIA, ACL: 'private' });

    expect(await readAtPublicUrl('picture')).toBe('second');
    const { ETag } = await s3.headObject({ Bucket: t.Bucket, Key: 'picture' });
    const part = await s3.getObject({ Bucket: t.Bucket, Key: 'picture', Range: 'bytes=0-2', IfMatch: ETag });
    expect(await part.Body?.transformToString()).toBe('sec');
    await until(async () => (await browse('picture')).status === 403, { timeout: 30_000 });
  });
});
