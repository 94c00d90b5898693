import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { CopyObjectCommand, DeleteObjectsCommand, GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { describe, expect, it } from 'vitest';
import { sendHead } from '../server/socket.ts';
import { md5 } from '../support/digests.ts';
import { escapePath, presign, signChunked, signHeader } from '../support/signer.ts';
import { KEY, MiB, outcome, texts, useBridge } from './harness.ts';

const t = useBridge();
const HELLO = `"${md5('hello')}"`;
const PAST = 'Sat, 29 Oct 1994 19:43:31 GMT';
const FUTURE = 'Fri, 29 Oct 2100 19:43:31 GMT';
const asHeader = (text: string) => Buffer.from(text).toString('latin1');

describe('put and get', () => {
  it.each([0, 1, MiB, 3 * MiB + 7])('round-trips %i bytes through the SDK', async (size) => {
    const [Body, ref] = [randomBytes(size), { Bucket: t.Bucket, Key: 'k' }];
    const put = await t.bridge.s3.send(new PutObjectCommand({ ...ref, Body }));
    const got = await t.bridge.s3.send(new GetObjectCommand(ref));
    expect(put.ETag).toBe(`"${md5(Body)}"`);
    expect(got).toMatchObject({ ETag: put.ETag, ContentLength: size });
    expect(Body.equals((await got.Body?.transformToByteArray()) ?? Buffer.from('none'))).toBe(true);
  });

  it.each(['CRC32', 'CRC32C', 'CRC64NVME', 'SHA1', 'SHA256'] as const)(
    'keeps a trailing %s',
    async (ChecksumAlgorithm) => {
      const Body = Readable.from([Buffer.from('123456789')]);
      const put = await t.bridge.s3.send(
        new PutObjectCommand({ Bucket: t.Bucket, Key: 'k', Body, ContentLength: 9, ChecksumAlgorithm }),
      );
      const name = `x-amz-checksum-${ChecksumAlgorithm.toLowerCase()}`;
      const mode = { 'x-amz-checksum-mode': 'ENABLED' };
      const { headers } = await t.signed('HEAD', 'k', mode);
      expect(headers[name]).toMatch(/=$/);
      expect(headers[name]).toBe(put[`Checksum${ChecksumAlgorithm}`]);
      expect(headers['content-encoding']).toBeUndefined();
      expect((await t.signed('GET', 'k', { ...mode, range: 'bytes=0-1' })).headers[name]).toBeUndefined();
    },
  );

  it.each(['', 'hello'])('takes %j in signed chunks with no length and no Content-Encoding', async (body) => {
    const request = signChunked(t.request('PUT', 'k', {}, body), KEY, { chunkSize: 2 });
    Object.assign(request.headers, { 'transfer-encoding': 'chunked', 'content-type': 'image/png' });
    expect((await t.send(request)).headers.etag).toBe(`"${md5(body)}"`);
    expect(await t.text('k')).toBe(body);
  });

  it("takes an upload to the SDK's presigned URL, with the ACL and metadata in its query", async () => {
    const command = new PutObjectCommand({ Bucket: t.Bucket, Key: 'k', ACL: 'public-read', Metadata: { a: 'b' } });
    expect((await fetch(await getSignedUrl(t.bridge.s3, command), { method: 'PUT', body: 'hello' })).status).toBe(200);
    expect((await t.anonymous('GET', 'k')).headers).toMatchObject({ etag: HELLO, 'x-amz-meta-a': 'b' });
  });

  it('returns stored headers and metadata byte for byte', async () => {
    const stored = {
      'content-type': 'text/plain',
      'cache-control': 'max-age=7',
      'content-disposition': asHeader('inline; filename="猫 é.txt"'),
      'content-language': 'pt',
      expires: FUTURE,
      'x-amz-meta-title': asHeader('привет 🙂'),
      'x-amz-meta-__proto__': 'x',
      'x-amz-meta-empty': '',
      'x-amz-meta-cid': 'mine',
      'x-amz-storage-class': 'STANDARD_IA',
    };
    // Over a bare socket, since Node's client re-encodes a Content-Disposition after it was signed.
    const sent = { ...stored, 'content-encoding': 'gzip, aws-chunked', 'content-length': '5' };
    const { socket, receive } = sendHead(t.bridge.port, signHeader(t.request('PUT', 'k', sent, 'hello'), KEY));
    socket.write('hello');
    expect(await receive(/\r\n\r\n/)).toMatch(/^HTTP\/1.1 200 /);
    socket.destroy();
    for (const method of ['GET', 'HEAD']) {
      expect((await t.signed(method, 'k')).headers).toMatchObject({
        ...stored,
        'content-encoding': 'gzip',
        'content-length': '5',
      });
    }
  });

  it('keeps odd keys apart, through copies too', async () => {
    const keys = [
      'k',
      '/k',
      'k/',
      'k/b',
      'k//b',
      '../k',
      './k',
      'a b',
      'a+b',
      'a%2Fb',
      "!'()*",
      'x=y?z#',
      'é',
      'e\u0301',
      'a\r\n',
    ];
    const path = (key: string) => `/${t.Bucket}/${escapePath(key)}`;
    for (const key of keys) await t.put(path(key), key);
    for (const key of keys) {
      await t.put('copy', '', { 'x-amz-copy-source': path(key) });
      expect([await t.text(path(key)), await t.text('copy')]).toEqual([key, key]);
    }
  });

  it('guesses a missing type, sandboxes pages and shows the CID', async () => {
    await t.put('plain', 'hello');
    expect((await t.signed('HEAD', 'plain')).headers['content-type']).toBe('binary/octet-stream');
    const put = await t.put('a.html', 'hello');
    const cid = 'bafkreibm6jg3ux5qumhcn2b3flc3tyu6dmlb4xa7u5bf44yegnrjhc4yeq';
    expect(put.headers['x-ipfs-path']).toBe(`/ipfs/${cid}`);
    expect((await t.signed('GET', 'a.html')).headers).toMatchObject({
      'content-type': 'text/html',
      'content-security-policy': 'sandbox',
      'x-amz-meta-cid': cid,
    });
  });

  it('applies overrides for signed reads only, and ignores an empty one', async () => {
    await t.put('k', 'hello', { 'content-type': 'video/mp4', 'x-amz-acl': 'public-read' });
    const get = (query: string) => t.send(presign(t.request('GET', `k?${query}`), KEY));
    expect((await get('response-content-type=&response-content-disposition=%E7%8C%AB')).headers).toMatchObject({
      'content-type': 'video/mp4',
      'content-disposition': asHeader('猫'),
    });
    expect(outcome(await get('response-content-type=a%0D%0Ab'))).toBe('400 InvalidArgument');
    expect(outcome(await t.anonymous('GET', 'k?response-content-type=text/html'))).toBe('400 InvalidRequest');
  });

  it.each([
    ['bytes=0-1', 206, 'bytes 0-1/5', 'he'],
    ['bytes=0-', 206, 'bytes 0-4/5', 'hello'],
    ['bytes=-1', 206, 'bytes 4-4/5', 'o'],
    ['bytes=-9', 206, 'bytes 0-4/5', 'hello'],
    ['bytes=3-99', 206, 'bytes 3-4/5', 'lo'],
    ['bytes=3-1', 200, undefined, 'hello'],
    ['bytes=0-0,2-2', 200, undefined, 'hello'],
    ['bytes=5-', 416, 'bytes */5', expect.stringContaining('InvalidRange')],
    ['bytes=-0', 416, 'bytes */5', expect.stringContaining('InvalidRange')],
  ])('answers the range %s', async (range, ...expected) => {
    await t.put('k', 'hello');
    const { status, headers, body } = await t.signed('GET', 'k', { range });
    expect([status, headers['content-range'], body.toString()]).toEqual(expected);
  });

  it.each([
    [{ 'if-match': HELLO, 'if-unmodified-since': PAST }, 200],
    [{ 'if-match': '"other"' }, 412],
    [{ 'if-unmodified-since': PAST }, 412],
    [{ 'if-none-match': md5('hello') }, 304],
    [{ 'if-none-match': `"a", W/${HELLO}`, 'if-modified-since': PAST }, 304],
    [{ 'if-none-match': '"other"', 'if-modified-since': FUTURE }, 200],
    [{ 'if-modified-since': FUTURE }, 200],
    [{ 'if-modified-since': 'never' }, 200],
    [{ range: 'bytes=0-1', 'if-range': HELLO }, 206],
    [{ range: 'bytes=0-1', 'if-range': '"other"' }, 200],
  ])('answers the conditions %j with %i', async (headers, status) => {
    await t.put('k', 'hello');
    expect((await t.signed('GET', 'k', headers)).status).toBe(status);
  });

  it('lets one of many conditional writes win', async () => {
    const writes = await Promise.all([...'abcdef'].map((body) => t.signed('PUT', 'k', { 'if-none-match': '*' }, body)));
    expect(writes.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412, 412, 412]);
    expect(outcome(await t.signed('PUT', 'k', { 'if-match': HELLO }, 'x'))).toBe('412 PreconditionFailed');
    expect(outcome(await t.signed('PUT', 'none', { 'if-match': HELLO }, 'x'))).toBe('404 NoSuchKey');
    await t.put('k', 'x', { 'if-match': md5(await t.text('k')) });
  });

  it('knows only the null version, and a plain object as its own first part', async () => {
    await t.put('k', 'hello');
    expect(await t.text('k?versionId=null')).toBe('hello');
    expect(outcome(await t.signed('DELETE', 'k?versionId=3'))).toBe('400 InvalidArgument');
    const { headers } = await t.signed('HEAD', 'k?partNumber=1');
    expect([headers['content-length'], headers['x-amz-mp-parts-count']]).toEqual(['5', undefined]);
    expect(outcome(await t.signed('GET', 'k?partNumber=2'))).toBe('416 InvalidPartNumber');
  });
});

describe('copy', () => {
  const source = () => ({ 'x-amz-copy-source': `${t.Bucket}/from` });

  it('keeps or replaces metadata', async () => {
    await t.put('from', 'hello', { 'content-type': 'a/b', 'x-amz-meta-a': '1' });
    await t.put('kept', '', { ...source(), 'x-amz-meta-a': '2' });
    await t.put('from', '', {
      ...source(),
      'x-amz-meta-a': '2',
      'content-type': 'c/d',
      'x-amz-metadata-directive': 'REPLACE',
    });
    expect((await t.signed('GET', 'kept')).headers).toMatchObject({
      etag: HELLO,
      'content-type': 'a/b',
      'x-amz-meta-a': '1',
    });
    expect((await t.signed('GET', 'from')).headers).toMatchObject({
      etag: HELLO,
      'content-type': 'c/d',
      'x-amz-meta-a': '2',
    });
  });

  it('computes a checksum that is asked for', async () => {
    await t.put('from', 'hello');
    const copy = new CopyObjectCommand({
      Bucket: t.Bucket,
      Key: 'to',
      CopySource: `${t.Bucket}/from`,
      ChecksumAlgorithm: 'CRC32',
    });
    expect((await t.bridge.s3.send(copy)).CopyObjectResult).toMatchObject({ ETag: HELLO, ChecksumCRC32: 'NhCmhg==' });
  });

  it('refuses what AWS refuses', async () => {
    const copy = async (key: string, headers = {}) => outcome(await t.signed('PUT', key, { ...source(), ...headers }));
    expect(await copy('to')).toBe('404 NoSuchKey');
    await t.put('from', 'hello');
    expect(await copy('from')).toBe('400 InvalidRequest');
    expect(await copy('to', { 'x-amz-copy-source': 'no-key' })).toBe('400 InvalidArgument');
    expect(await copy('to', { 'x-amz-copy-source': 'no-bucket/k' })).toBe('404 NoSuchBucket');
    expect(await copy('to', { 'x-amz-copy-source-if-match': '"other"' })).toBe('412 PreconditionFailed');
    expect(await copy('to', { 'x-amz-copy-source-if-none-match': HELLO })).toBe('412 PreconditionFailed');
    expect(await copy('from', { 'x-amz-storage-class': 'GLACIER', 'if-none-match': '*' })).toBe(
      '412 PreconditionFailed',
    );
    expect((await t.signed('HEAD', 'to')).status).toBe(404);
  });
});

describe('delete', () => {
  it('answers 204 whether or not the key exists, unless a condition fails', async () => {
    await t.put('k', 'hello');
    expect(outcome(await t.signed('DELETE', 'k', { 'if-match': '"other"' }))).toBe('412 PreconditionFailed');
    expect(outcome(await t.signed('DELETE', 'k', { 'if-match': HELLO }))).toBe('204');
    expect(outcome(await t.signed('DELETE', 'k'))).toBe('204');
    expect(outcome(await t.signed('GET', 'k'))).toBe('404 NoSuchKey');
  });

  it('deletes a batch and reports each key', async () => {
    for (const key of [' a&<b> ', 'kept']) await t.put(escapePath(key), 'hello');
    const Objects = [{ Key: ' a&<b> ' }, { Key: 'missing' }, { Key: 'kept', ETag: '"other"' }];
    const result = await t.bridge.s3.send(new DeleteObjectsCommand({ Bucket: t.Bucket, Delete: { Objects } }));
    expect(result.Deleted).toEqual(Objects.slice(0, 2));
    expect(result.Errors).toMatchObject([{ Key: 'kept', Code: 'PreconditionFailed' }]);
    expect(texts(await t.signed('GET', '?list-type=2'), 'Key')).toEqual(['kept']);
  });

  it('takes 1,000 keys quietly and no more', async () => {
    const batch = (count: number) =>
      t.signed(
        'POST',
        '?delete',
        {},
        `<Delete><Quiet>true</Quiet>${'<Object><Key>k</Key></Object>'.repeat(count)}</Delete>`,
      );
    const full = await batch(1000);
    expect([full.status, texts(full, 'Key')]).toEqual([200, []]);
    expect(outcome(await batch(1001))).toBe('400 MalformedXML');
  });
});
