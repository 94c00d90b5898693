// Every operation, for every kind of caller, signed in every way.

import { beforeAll, expect, it } from 'vitest';
import { OPERATIONS } from '../../src/s3/table.ts';
import { KEY, outcome, partList, useBridge } from '../s3/harness.ts';
import { SIGNERS } from '../s3/signers.ts';
import { cliJson, createKey } from '../support/keys.ts';
import { type Credentials, presign, presignV2, type TestRequest, withHeaders } from '../support/signer.ts';

type Level = 'any key' | 'read' | 'write' | 'owner';
type Row = [needs: Level, request: string, whenAllowed: string, body?: string, headers?: Record<string, string>];

const xml = (path: string, text = '') => path.split('/').reduceRight((inner, tag) => `<${tag}>${inner}</${tag}>`, text);
const SOURCE = { 'x-amz-copy-source': 'media/source' };
const PRIVATE = { 'x-amz-acl': 'private' };
const NO_UPLOAD = '404 NoSuchUpload';
const DELETE = xml('Delete/Object/Key', 'other');
const BLOCK = xml('PublicAccessBlockConfiguration');
const OWNERSHIP = xml('OwnershipControls/Rule/ObjectOwnership', 'ObjectWriter');
const AES = xml('ServerSideEncryptionConfiguration/Rule/ApplyServerSideEncryptionByDefault/SSEAlgorithm', 'AES256');
const TAGS = xml('Tagging/TagSet/Tag', xml('Key', 'a') + xml('Value', 'b'));
const CORS = xml('CORSConfiguration/CORSRule', xml('AllowedOrigin', '*') + xml('AllowedMethod', 'GET'));
const LIFECYCLE = xml(
  'LifecycleConfiguration/Rule',
  xml('Filter') + xml('Status', 'Enabled') + xml('Expiration/Days', '1'),
);
const field = (name: string) => `--edge\r\nContent-Disposition: form-data; name="${name}"\r\n\r\nk\r\n`;
const FORM = { 'content-type': 'multipart/form-data; boundary=edge' };

/**
 * Written by hand, so that it checks the operation table instead of repeating it. Each request is sent many times, so
 * it must give the same answer each time: a refusal by its handler shows as well as a success that it got through.
 * The bucket `media` holds the keys `k` and `source`. Rows run in this order.
 */
const ROWS: Record<string, Row> = {
  ListBuckets: ['any key', 'GET /', '200'],
  CreateBucket: ['write', 'PUT /media', '200'],
  HeadBucket: ['read', 'HEAD /media', '200'],
  DeleteBucket: ['owner', 'DELETE /media', '409 BucketNotEmpty'],
  GetBucketLocation: ['read', 'GET /media?location', '200'],
  GetBucketVersioning: ['read', 'GET /media?versioning', '200'],
  GetBucketRequestPayment: ['read', 'GET /media?requestPayment', '200'],
  GetBucketAccelerateConfiguration: ['read', 'GET /media?accelerate', '200'],
  GetBucketNotificationConfiguration: ['read', 'GET /media?notification', '200'],
  GetBucketWebsite: ['read', 'GET /media?website', '404 NoSuchWebsiteConfiguration'],
  ListObjects: ['read', 'GET /media', '200'],
  ListObjectsV2: ['read', 'GET /media?list-type=2', '200'],
  ListObjectVersions: ['read', 'GET /media?versions', '200'],
  GetObject: ['read', 'GET /media/k', '200'],
  HeadObject: ['read', 'HEAD /media/k', '200'],
  GetObjectAttributes: ['read', 'GET /media/k?attributes', '200', undefined, { 'x-amz-object-attributes': 'ETag' }],
  PutObject: ['write', 'PUT /media/k', '200', 'hello'],
  CopyObject: ['write', 'PUT /media/k', '200', '', SOURCE],
  DeleteObject: ['write', 'DELETE /media/other', '204'],
  DeleteObjects: ['write', 'POST /media?delete', '200', DELETE],
  CreateMultipartUpload: ['write', 'POST /media/k?uploads', '200', ''],
  UploadPart: ['write', 'PUT /media/k?uploadId=x&partNumber=1', NO_UPLOAD, 'hello'],
  UploadPartCopy: ['write', 'PUT /media/k?uploadId=x&partNumber=1', NO_UPLOAD, '', SOURCE],
  CompleteMultipartUpload: ['write', 'POST /media/k?uploadId=x', NO_UPLOAD, partList([1, 'a'])],
  AbortMultipartUpload: ['write', 'DELETE /media/k?uploadId=x', NO_UPLOAD],
  ListParts: ['read', 'GET /media/k?uploadId=x', NO_UPLOAD],
  ListMultipartUploads: ['read', 'GET /media?uploads', '200'],
  GetObjectAcl: ['read', 'GET /media/k?acl', '200'],
  PutObjectAcl: ['write', 'PUT /media/k?acl', '200', '', PRIVATE],
  GetBucketAcl: ['read', 'GET /media?acl', '200'],
  PutBucketAcl: ['owner', 'PUT /media?acl', '200', '', PRIVATE],
  GetBucketPolicy: ['owner', 'GET /media?policy', '404 NoSuchBucketPolicy'],
  PutBucketPolicy: ['owner', 'PUT /media?policy', '400 MalformedPolicy', '{}'],
  DeleteBucketPolicy: ['owner', 'DELETE /media?policy', '204'],
  GetBucketPolicyStatus: ['owner', 'GET /media?policyStatus', '200'],
  PutPublicAccessBlock: ['owner', 'PUT /media?publicAccessBlock', '200', BLOCK],
  GetPublicAccessBlock: ['owner', 'GET /media?publicAccessBlock', '200'],
  DeletePublicAccessBlock: ['owner', 'DELETE /media?publicAccessBlock', '204'],
  PutBucketOwnershipControls: ['owner', 'PUT /media?ownershipControls', '200', OWNERSHIP],
  GetBucketOwnershipControls: ['owner', 'GET /media?ownershipControls', '200'],
  DeleteBucketOwnershipControls: ['owner', 'DELETE /media?ownershipControls', '204'],
  PutBucketEncryption: ['owner', 'PUT /media?encryption', '200', AES],
  GetBucketEncryption: ['owner', 'GET /media?encryption', '200'],
  DeleteBucketEncryption: ['owner', 'DELETE /media?encryption', '204'],
  PostObject: ['write', 'POST /media', '204', `${field('key')}${field('file')}--edge--`, FORM],
  PutObjectTagging: ['write', 'PUT /media/k?tagging', '200', TAGS],
  GetObjectTagging: ['read', 'GET /media/k?tagging', '200'],
  DeleteObjectTagging: ['write', 'DELETE /media/k?tagging', '204'],
  PutBucketTagging: ['owner', 'PUT /media?tagging', '204', TAGS],
  GetBucketTagging: ['owner', 'GET /media?tagging', '200'],
  DeleteBucketTagging: ['owner', 'DELETE /media?tagging', '204'],
  PutBucketCors: ['owner', 'PUT /media?cors', '200', CORS],
  GetBucketCors: ['owner', 'GET /media?cors', '200'],
  DeleteBucketCors: ['owner', 'DELETE /media?cors', '204'],
  PutBucketLifecycle: ['owner', 'PUT /media?lifecycle', '200', LIFECYCLE],
  GetBucketLifecycle: ['owner', 'GET /media?lifecycle', '200'],
  DeleteBucketLifecycle: ['owner', 'DELETE /media?lifecycle', '204'],
};

const LEVELS: Level[] = ['any key', 'read', 'write', 'owner'];
const DENIED = '403 AccessDenied';
const LONG_AGO = { now: Date.now() - 3_600_000 };

interface Caller {
  name: string;
  has?: Level;
  refusal: string;
  signers: Record<string, (request: TestRequest) => TestRequest>;
}

const t = useBridge({ env: { LOG_LEVEL: 'error' } });
let callers: Caller[];

function signedBy(name: string, key: Credentials, has: Level | undefined, refusal = DENIED): Caller {
  const signers = Object.entries(SIGNERS).map(([way, sign]) => [way, (request: TestRequest) => sign(request, key)]);
  return { name, has, refusal, signers: Object.fromEntries(signers) };
}

beforeAll(async () => {
  for (const key of ['k', 'source']) await t.put(`/media/${key}`, 'hello');
  const create = (name: string, bucket: string, permission: string) =>
    createKey(t.bridge, name, '--bucket', bucket, '--permission', permission);
  const [reader, writer, owner, neighbour, revoked, deleted] = await Promise.all([
    create('reader', 'media', 'read'),
    create('writer', 'media', 'write'),
    create('owner', 'media', 'owner'),
    create('neighbour', 'next-door', 'owner'),
    create('revoked', 'media', 'owner'),
    create('deleted', 'media', 'owner'),
  ]);
  await cliJson(t.bridge, 'key', 'revoke', 'revoked', '--bucket', 'media');
  await cliJson(t.bridge, 'key', 'delete', 'deleted');
  callers = [
    signedBy('root', KEY, 'owner'),
    signedBy('reader', reader, 'read'),
    signedBy('writer', writer, 'write'),
    signedBy('owner', owner, 'owner'),
    signedBy("another bucket's key", neighbour, 'any key'),
    signedBy('a revoked key', revoked, 'any key'),
    signedBy('a deleted key', deleted, undefined, '403 InvalidAccessKeyId'),
    signedBy('a wrong secret', { ...owner, secretKey: reader.secretKey }, undefined, '403 SignatureDoesNotMatch'),
    { name: 'anonymous', refusal: DENIED, signers: { unsigned: (request) => request } },
    {
      name: 'an expired URL',
      refusal: DENIED,
      signers: { V4: (request) => presign(request, KEY, LONG_AGO), V2: (request) => presignV2(request, KEY, LONG_AGO) },
    },
  ];
}, 120_000);

const send = (signed: TestRequest) =>
  t.send(withHeaders(signed, { 'content-length': String(Buffer.byteLength(signed.body ?? '')) }));

/** All that a caller can see of an answer, but for what differs between any two. */
async function seen(signed: TestRequest) {
  const { status, headers, body } = await send(signed);
  const { date: _date, 'x-amz-request-id': id, ...rest } = headers;
  return { status, headers: rest, body: body.toString().replace(String(id), '') };
}

it('has a row for every operation', () => {
  expect(Object.keys(ROWS).sort()).toEqual(OPERATIONS.map(({ name }) => name).sort());
});

it.each(Object.entries(ROWS))('%s', async (_name, [needs, line, whenAllowed, body, headers]) => {
  const [method = '', path = ''] = line.split(' ');
  const request = t.request(method, path, headers, body);
  const aboutMissingKey = { ...request, url: path.replace('/media/k', '/media/x') };
  for (const { name, has, refusal, signers } of callers) {
    const isAllowed = has !== undefined && LEVELS.indexOf(has) >= LEVELS.indexOf(needs);
    const expected = isAllowed ? whenAllowed : refusal;
    const checks = Object.entries(signers).map(async ([way, sign]) => {
      const answer = outcome(await send(sign(request)));
      expect(answer, `${name}, ${way}`).toBe(method === 'HEAD' ? expected.slice(0, 3) : expected);
      // Other refusals come before the bucket is looked at, and quote the request.
      if (expected === DENIED && aboutMissingKey.url !== path && name !== 'an expired URL') {
        expect(await seen(sign(aboutMissingKey)), `${name}, ${way}`).toEqual(await seen(sign(request)));
      }
    });
    await Promise.all(checks);
  }
});
