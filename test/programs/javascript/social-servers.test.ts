import { md5 } from '../../support/digests.ts';
// Replays of the S3 calls that these servers make, as read in their source. The servers themselves are not run.

import { randomBytes, randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { GetObjectCommand, type PutObjectCommandInput, type S3, type S3ClientConfig } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { expect, test } from 'vitest';
import { KEY, MiB, outcome, partList, texts, useBridge } from '../../s3/harness.ts';
import { sdkClient } from '../../support/loopback.ts';
import { presign, signHeader } from '../../support/signer.ts';
import { digest, visit } from '../../support/visit.ts';

const DOMAIN = 's3.test';
const ONLY_REQUIRED_CHECKSUMS = {
  requestChecksumCalculation: 'WHEN_REQUIRED',
  responseChecksumValidation: 'WHEN_REQUIRED',
} as const;
const PICTURE = randomBytes(2000);
const VIDEO = randomBytes(17 * MiB);

const t = useBridge({ env: { S3_DOMAIN: DOMAIN } });

const connect = (config?: S3ClientConfig) => sdkClient(`http://${DOMAIN}:${t.bridge.port}`, config);
const virtualHost = () => `${t.Bucket}.${DOMAIN}:${t.bridge.port}`;
const browse = (key: string, headers = {}) => visit(`http://${virtualHost()}/${key}`, { headers });

function upload(client: S3, params: Omit<PutObjectCommandInput, 'Bucket'>, partSize = 5 * MiB) {
  return new Upload({ client, params: { Bucket: t.Bucket, ...params }, partSize }).done();
}

function split(bytes: Buffer, size: number) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
}

async function setBucket(...flags: string[]) {
  await connect().createBucket({ Bucket: t.Bucket });
  expect(await t.bridge.runCli(['bucket', 'set', t.Bucket, ...flags])).toMatchObject({ code: 0 });
}

test('Misskey sends no ACL and expects anyone to read', async () => {
  await setBucket('--anonymous-read', 'true');
  const s3 = connect({ forcePathStyle: true, ...ONLY_REQUIRED_CHECKSUMS });
  const CacheControl = 'max-age=31536000, immutable';
  const ContentDisposition = `inline; filename="__.png"; filename*=UTF-8''${encodeURIComponent('写真')}.png`;

  // An empty prefix once gave keys that begin with a slash.
  for (const [Key, Body] of [[`/${randomUUID()}.png`, PICTURE] as const, [`files/${randomUUID()}`, VIDEO] as const]) {
    const url = `${t.bridge.url}/${t.Bucket}/${Key}`;
    const stored = { ContentType: 'image/png', CacheControl, ContentDisposition };
    expect(await upload(s3, { Key, Body: Readable.from([Body]), ...stored }, 8 * MiB)).toMatchObject({
      Bucket: t.Bucket,
    });

    expect(await visit(url)).toMatchObject({
      digest: digest(Body),
      headers: {
        'content-type': 'image/png',
        'cache-control': CacheControl,
        'content-disposition': ContentDisposition,
      },
    });
    await s3.deleteObject({ Bucket: t.Bucket, Key });
    expect([403, 404]).toContain((await visit(url)).status);
  }
});

test('Akkoma uploads everything in parts, and writes a key again', async () => {
  for (const body of [PICTURE, PICTURE, VIDEO]) {
    const key = `${digest(body)}!*'().png`;
    const created = await t.signed('POST', `${key}?uploads=1`, { 'x-amz-acl': 'public-read', 'content-type': 'a/b' });
    const uploadId = `uploadId=${texts(created, 'UploadId')[0]}`;
    const parts = await Promise.all(
      split(body, 5 * MiB).map(async (part, i): Promise<[number, string]> => {
        const { headers } = await t.put(`${key}?partNumber=${i + 1}&${uploadId}`, part);
        return [i + 1, headers.etag ?? ''];
      }),
    );
    expect(texts(await t.signed('POST', `${key}?${uploadId}`, {}, partList(...parts)), 'Key')).toHaveLength(1);

    expect(await visit(`${t.bridge.url}/${t.Bucket}/${key}?name=my%20cat.png`)).toMatchObject({
      digest: digest(body),
      headers: { 'content-type': 'a/b' },
    });
  }
  expect(outcome(await t.signed('DELETE', `${digest(PICTURE)}!*'().png`))).toBe('204');
});

// Pixelfed uses the PHP SDK, for which the JavaScript one stands in.
test('Pixelfed treats keys as files in folders', async () => {
  const [s3, { Bucket }] = [connect(), t];
  const [Prefix, avatar, moved] = ['public/avatars/001/', 'public/avatars/001/a.jpg', 'public/avatars/001/old/a.jpg'];
  const folderExists = async () =>
    (await s3.listObjectsV2({ Bucket, Prefix, Delimiter: '/', MaxKeys: 1 })).KeyCount === 1;

  await s3.putObject({ Bucket, Key: avatar, Body: PICTURE, ACL: 'public-read', ContentType: 'image/jpeg' });
  await upload(s3, { Key: 'public/m/v.mp4', Body: VIDEO, ACL: 'public-read', ContentType: 'video/mp4' });
  expect((await browse('public/m/v.mp4')).digest).toBe(digest(VIDEO));

  expect((await s3.getObjectAcl({ Bucket, Key: avatar })).Grants).toContainEqual({
    Grantee: { Type: 'Group', URI: 'http://acs.amazonaws.com/groups/global/AllUsers' },
    Permission: 'READ',
  });
  await s3.copyObject({ Bucket, Key: moved, CopySource: `/${Bucket}/${avatar}`, ACL: 'public-read' });
  await s3.headObject({ Bucket, Key: avatar });
  await s3.deleteObject({ Bucket, Key: avatar });
  await expect(s3.headObject({ Bucket, Key: avatar })).rejects.toMatchObject({ name: 'NotFound' });
  expect(await browse(moved)).toMatchObject({ digest: digest(PICTURE), headers: { 'content-type': 'image/jpeg' } });
  expect(await folderExists()).toBe(true);

  const Objects = (await s3.listObjects({ Bucket, Prefix })).Contents?.map(({ Key }) => ({ Key }));
  expect(Objects).toEqual([{ Key: moved }]);
  expect((await s3.deleteObjects({ Bucket, Delete: { Objects } })).Errors).toBeUndefined();
  expect(await folderExists()).toBe(false);
});

test('PeerTube streams, changes privacy and swaps the host of its links', async () => {
  await setBucket('--host', 'videos.test');
  const [s3, { Bucket }] = [connect(ONLY_REQUIRED_CHECKSUMS), t];
  const Prefix = `streaming-playlists:hls/${randomUUID()}/`;
  const [Key, playlist] = [`${Prefix}720-fragmented.mp4`, `${Prefix}master.m3u8`];
  const [Range, piece] = ['bytes=1048570-2097160', digest(VIDEO.subarray(1_048_570, 2_097_161))];
  async function forEachKey(act: (Key: string | undefined) => Promise<unknown>) {
    const { Contents = [], IsTruncated } = await s3.listObjectsV2({ Bucket, Prefix });
    expect([Contents.length, IsTruncated]).toEqual([2, false]);
    await Promise.all(Contents.map(({ Key }) => act(Key)));
  }

  await upload(s3, { Key, Body: Readable.from([VIDEO]), ACL: 'public-read', ContentType: 'video/mp4' }, 100 * MiB);
  for (const Body of ['#EXTM3U', '#EXTM3U\n720.m3u8']) {
    await upload(s3, { Key: playlist, Body, ACL: 'public-read', ContentType: 'application/x-mpegURL' });
    const { bytes, headers } = await browse(playlist);
    expect([bytes.toString(), headers['cache-control']]).toEqual([Body, 'public, no-cache']);
  }
  expect(await browse(Key, { range: Range, origin: 'https://peertube.test' })).toMatchObject({
    status: 206,
    digest: piece,
    headers: { 'access-control-allow-origin': '*' },
  });

  await forEachKey((Key) => s3.putObjectAcl({ Bucket, Key, ACL: 'private' }));
  expect((await browse(Key)).status).toBe(403);
  const proxied = await s3.getObject({ Bucket, Key, Range });
  expect(proxied.ContentRange).toBe(`bytes 1048570-2097160/${VIDEO.length}`);
  expect(digest(await proxied.Body?.transformToByteArray())).toBe(piece);

  const ResponseContentDisposition = 'attachment; filename="My video-720p.mp4"';
  const download = new GetObjectCommand({ Bucket, Key, ResponseContentDisposition });
  const link = await getSignedUrl(s3, download, { expiresIn: 86_400 });
  expect(await visit(link.replace(virtualHost(), `videos.test:${t.bridge.port}`))).toMatchObject({
    digest: digest(VIDEO),
    headers: { 'content-disposition': ResponseContentDisposition },
  });

  await forEachKey((Key) => s3.putObjectAcl({ Bucket, Key, ACL: 'public-read' }));
  expect((await browse(Key)).digest).toBe(digest(VIDEO));
  await forEachKey((Key) => s3.deleteObject({ Bucket, Key }));
  await expect(s3.getObject({ Bucket, Key, Range })).rejects.toMatchObject({ name: 'NoSuchKey' });
});

test.each([
  { version: '0.5.16 presigns every call', sign: presign },
  { version: '0.5.17 signs in the header', sign: signHeader },
])('pict-rs $version', async ({ sign }) => {
  function call(method: string, path: string, body?: Buffer | string, more = {}) {
    const described = body === undefined ? {} : { 'content-type': 'image/webp', 'content-length': `${body.length}` };
    const headers = { host: virtualHost(), ...described, ...more };
    return t.send(sign({ method, url: `/${path}`, headers, body }, KEY, { expiresIn: 15 }));
  }
  const begin = async (key: string) =>
    `${key}?uploadId=${texts(await call('POST', `${key}?uploads=1`), 'UploadId')[0]}`;
  const [small, large] = ['01/92/3a/4b/5c/6d/7e/8f/90/a1/small.webp', '01/92/3a/4b/5c/6d/7e/8f/90/a1/large.mp4'];

  expect(outcome(await call('HEAD', ''))).toBe('200');
  for (const _ of [1, 2]) expect((await call('PUT', 'health-check', '')).headers.etag).toBe(`"${md5('')}"`);

  expect((await call('PUT', small, PICTURE)).headers.etag).toBe(`"${md5(PICTURE)}"`);
  expect(outcome(await call('DELETE', await begin(large)))).toBe('204');
  const path = await begin(large);
  const parts: [number, string][] = [];
  for (const [i, part] of split(VIDEO, 8 * MiB).entries()) {
    const { headers } = await call('PUT', `${path}&partNumber=${i + 1}`, part, { 'content-md5': md5(part, 'base64') });
    parts.push([i + 1, headers.etag ?? '']);
  }
  expect(outcome(await call('POST', path, partList(...parts)))).toBe('200');

  for (const [key, bytes] of [[small, PICTURE] as const, [large, VIDEO] as const]) {
    expect((await call('HEAD', key)).headers['content-length']).toBe(`${bytes.length}`);
    expect(digest((await call('GET', key)).body)).toBe(digest(bytes));
    expect(await call('GET', key, undefined, { range: 'bytes=100-199' })).toMatchObject({
      status: 206,
      body: bytes.subarray(100, 200),
    });
    expect(outcome(await call('DELETE', key))).toBe('204');
    expect(outcome(await call('GET', key))).toBe('404 NoSuchKey');
  }
});

test('the Bluesky PDS moves blobs by copy and delete', async () => {
  const [s3, { Bucket }] = [connect(), t];
  const did = 'did:plc:abcdefghijklmnopqrstuvwx';
  async function move(from: string, Key: string) {
    await s3.copyObject({ Bucket, Key, CopySource: `${Bucket}/${from}` });
    await s3.deleteObject({ Bucket, Key: from });
  }

  const Objects = [];
  for (const blob of [PICTURE, VIDEO]) {
    const [temporary, Key, quarantined] = ['tmp', 'blocks', 'quarantine'].map((at) => `${at}/${did}/${digest(blob)}`);
    await upload(s3, { Key: temporary, Body: Readable.from([blob]) });
    await move(temporary, Key);
    await expect(move(temporary, Key)).rejects.toMatchObject({ name: 'NoSuchKey' });

    await move(Key, quarantined);
    await expect(s3.headObject({ Bucket, Key })).rejects.toMatchObject({ name: 'NotFound' });
    await move(quarantined, Key);

    // The SDK checks the bytes against whatever checksum comes with them.
    expect(digest(await (await s3.getObject({ Bucket, Key })).Body?.transformToByteArray())).toBe(digest(blob));
    expect((await browse(Key)).status).toBe(403);
    Objects.push({ Key });
  }
  expect((await s3.deleteObjects({ Bucket, Delete: { Objects } })).Deleted).toEqual(Objects);
  expect((await s3.listObjectsV2({ Bucket })).KeyCount).toBe(0);
});
