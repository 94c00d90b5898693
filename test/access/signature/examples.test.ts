// Signatures that we did not make: the worked examples in AWS's documentation, and the output of its SDK.
import { createHash, createHmac } from 'node:crypto';
import { PutObjectCommand, type PutObjectCommandInput, S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { SignatureV4 } from '@smithy/signature-v4';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { effectiveRequest } from '../../../src/access/signature/effective-request.ts';
import { escapePath, sha256Hex } from '../../support/signer.ts';
import { KEY, now, refusal, request, verify, wire } from './fixtures.ts';

const host = 'examplebucket.s3.amazonaws.com';
const credential = `${KEY.accessKey}/20130524/us-east-1/s3/aws4_request`;
const credentials = { accessKeyId: KEY.accessKey, secretAccessKey: KEY.secretKey };

describe("AWS's worked examples", () => {
  test.each([
    ['GET', '/test.txt', { range: 'bytes=0-9' }, 'f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41'],
    ['GET', '/?lifecycle', {}, 'fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543'],
    ['GET', '/?max-keys=2&prefix=J', {}, '34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7'],
    [
      'PUT',
      '/test$file.text',
      {
        date: 'Fri, 24 May 2013 00:00:00 GMT',
        'x-amz-storage-class': 'REDUCED_REDUNDANCY',
        'x-amz-content-sha256': sha256Hex('Welcome to Amazon S3.'),
      },
      '98ad721746da40c64f1a55b78f14c238d841ea1380cd77a1b5971af0ece108bd',
    ],
  ])('V4 %s %s', (method, url, own, signature) => {
    const headers = { host, 'x-amz-date': '20130524T000000Z', 'x-amz-content-sha256': sha256Hex(''), ...own };
    const names = Object.keys(headers).sort().join(';');
    const authorization = `AWS4-HMAC-SHA256 Credential=${credential},SignedHeaders=${names},Signature=${signature}`;
    const sent = request(method, url, { ...headers, authorization });
    expect(verify(sent)).toMatchObject({ kind: 'header', accessKey: KEY.accessKey });
  });

  test('V4 presigned', () => {
    const url = `/test.txt?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=${encodeURIComponent(credential)}&X-Amz-Date=20130524T000000Z&X-Amz-Expires=86400&X-Amz-SignedHeaders=host&X-Amz-Signature=aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404`;
    expect(verify(request('GET', url, { host }))).toMatchObject({ kind: 'presigned', expiresAt: now + 86_400_000 });
  });

  test.each([
    ['GET', '/photos/puppy.jpg', '19:36:42', {}, 'bWq2s1WEIj+Ydj0vQ697zp+IXMU='],
    ['PUT', '/photos/puppy.jpg', '21:15:45', { 'content-type': 'image/jpeg' }, 'MyyxeRY7whkBe+bq8fHCL/2kKUg='],
    ['GET', '/?prefix=photos&max-keys=50&marker=puppy', '19:42:41', {}, 'htDYFYduRNen8P9ZfE/s9SuKy0U='],
    ['GET', '/?acl', '19:44:46', {}, 'c2WLPFtWHVgbEmeEG93a4cG37dM='],
  ])('V2 %s %s', (method, url, time, own, signature) => {
    const date = `Tue, 27 Mar 2007 ${time} +0000`;
    const sent = request(method, url, { ...own, date, authorization: `AWS ${KEY.accessKey}:${signature}` });
    expect(verify(sent, { now: Date.parse(date), virtualHostBucket: 'johnsmith' }).kind).toBe('header');
    expect(refusal(sent, { now: Date.parse(date), virtualHostBucket: 'other' }).code).toBe('SignatureDoesNotMatch');
  });

  test('V2 presigned', () => {
    const url = `/photos/puppy.jpg?AWSAccessKeyId=${KEY.accessKey}&Signature=NpgCjnDzrM%2BWFzoENXmpNDUsSn8%3D&Expires=1175139620`;
    for (const sent of [url, url.replace('%2B', '+')]) {
      const authentication = verify(request('GET', sent), { now: 1175139000_000, virtualHostBucket: 'johnsmith' });
      expect(authentication).toMatchObject({ kind: 'presigned', expiresAt: 1175139620_000 });
    }
  });
});

class Sha256 {
  #hash;
  constructor(key?: string | Uint8Array) {
    this.#hash = key === undefined ? createHash('sha256') : createHmac('sha256', key);
  }
  update(data: string | Uint8Array) {
    this.#hash.update(data);
  }
  async digest() {
    return this.#hash.digest();
  }
}

test.each(['sign', 'presign'] as const)("whatever AWS's signer can %s is accepted, and only that", async (how) => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(..."/.+%=&?# !'()*~a") }));
  const anyRequest = fc.record({
    method: fc.constantFrom('GET', 'HEAD', 'PUT', 'POST', 'DELETE'),
    region: fc.constantFrom('us-east-1', 'garage', 'auto'),
    key: text,
    query: fc.dictionary(
      text.map((name) => `q${name}`),
      text,
      { maxKeys: 4 },
    ),
    metadata: fc.string().map((value) => value.trim()),
  });
  const property = fc.asyncProperty(anyRequest, async ({ method, region, key, query, metadata }) => {
    const signer = new SignatureV4({ credentials, region, service: 's3', sha256: Sha256, uriEscapePath: false });
    const headers = { host, 'x-amz-meta-note': metadata, 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
    const unsigned = { method, protocol: 'http:', hostname: host, path: escapePath(`/b/${key}`), query, headers };
    const signed = await signer[how](unsigned, { signingDate: new Date(now) });
    const search = new URLSearchParams(signed.query);
    const sent = request(method, `${signed.path}?${search}`, signed.headers);

    const effective = effectiveRequest(wire(sent), verify(sent));
    expect([effective.path, effective.headers.get('x-amz-meta-note')]).toEqual([`/b/${key}`, metadata]);
    expect(refusal({ ...sent, url: `${signed.path}/?${search}` }).code).toBe('SignatureDoesNotMatch');
    expect(refusal({ ...sent, url: `${sent.url}&acl` }).code).toBe('SignatureDoesNotMatch');
  });
  await fc.assert(property, { seed: 4, numRuns: 200 });
});

describe("the JavaScript SDK's presigned uploads", () => {
  async function effectiveHeaders(input: Partial<PutObjectCommandInput>) {
    const client = new S3Client({ credentials, region: 'auto', endpoint: 'http://127.0.0.1', forcePathStyle: true });
    const command = new PutObjectCommand({ Bucket: 'b', Key: 'k', ...input });
    const url = new URL(await getSignedUrl(client, command, { signingDate: new Date(now) }));
    const sent = request('PUT', url.pathname + url.search, { host: url.host });
    return { url, headers: effectiveRequest(wire(sent), verify(sent)).headers };
  }

  test('carry their ACL and metadata, but not the checksum of a body that they lacked', async () => {
    const { url, headers } = await effectiveHeaders({ ACL: 'private', Metadata: { name: 'é' } });
    expect(url.searchParams.get('x-amz-checksum-crc32')).toBe('AAAAAA==');
    expect(headers.get('x-amz-acl')).toBe('private');
    expect(headers.get('x-amz-meta-name')).toBe('\xc3\xa9');
    expect([...headers.keys()].filter((name) => name.includes('checksum'))).toEqual([]);
  });

  test('keep a checksum that was given', async () => {
    const { headers } = await effectiveHeaders({ ChecksumCRC32: 'NhCmhg==' });
    expect(headers.get('x-amz-checksum-crc32')).toBe('NhCmhg==');
  });
});
