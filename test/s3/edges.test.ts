import {
  CreateBucketCommand,
  DeleteObjectsCommand,
  GetBucketLocationCommand,
  HeadBucketCommand,
} from '@aws-sdk/client-s3';
import { describe, expect, it } from 'vitest';
import { md5 } from '../support/digests.ts';
import { outcome, partList, texts, useBridge } from './harness.ts';

const t = useBridge();

const EVERYONE = 'uri="http://acs.amazonaws.com/groups/global/AllUsers"';

describe('conditions', () => {
  it('on the ETag fail a delete of a missing key, and one on the size does not', async () => {
    for (const etag of ['*', '"a"'])
      expect(outcome(await t.signed('DELETE', 'k', { 'if-match': etag }))).toBe('404 NoSuchKey');
    expect(outcome(await t.signed('DELETE', 'k', { 'x-amz-if-match-size': '1' }))).toBe('204');
    const Objects = [{ Key: 'k', ETag: '*' }];
    const { Errors } = await t.bridge.s3.send(new DeleteObjectsCommand({ Bucket: t.Bucket, Delete: { Objects } }));
    expect(Errors).toMatchObject([{ Key: 'k', Code: 'NoSuchKey' }]);
  });

  it("take the object's own date as not modified", async () => {
    await t.put('k', 'hello');
    const date = String((await t.signed('HEAD', 'k')).headers['last-modified']);
    expect(outcome(await t.signed('GET', 'k', { 'if-modified-since': date }))).toBe('304');
  });
});

it.each([
  ['Sun, 06 Nov 1994 08:49:37 GMT', 412],
  ['Sunday, 06-Nov-94 08:49:37 GMT', 412],
  ['Sun Nov  6 08:49:37 1994', 412],
  ['0', 200],
  ['version 1', 200],
])('answers If-Unmodified-Since: %s with %i', async (date, status) => {
  await t.put('k', 'hello');
  expect((await t.signed('GET', 'k', { 'if-unmodified-since': date })).status).toBe(status);
});

it('gives the tail of an empty object, and no other range of it', async () => {
  await t.put('k', '');
  const read = async (range: string) => outcome(await t.signed('GET', 'k', { range }));
  expect(await read('bytes=-1')).toBe('200');
  for (const range of ['bytes=-0', 'bytes=0-', 'bytes=0-0']) expect(await read(range)).toBe('416 InvalidRange');
});

it('refuses a key that is too long, whatever is asked of it', async () => {
  for (const method of ['GET', 'DELETE'])
    expect(outcome(await t.signed(method, 'k'.repeat(1025)))).toBe('400 KeyTooLongError');
});

it('calls broken XML in an ACL a malformed ACL', async () => {
  expect(outcome(await t.signed('PUT', '?acl', {}, '<AccessControlPolicy'))).toBe('400 MalformedACLError');
});

describe('an upload', () => {
  it("tells apart the faults of a part's checksum", async () => {
    const upload = await t.upload('k', { 'x-amz-checksum-algorithm': 'CRC32' });
    await t.put(`${upload}&partNumber=1`, 'hello', { 'x-amz-checksum-crc32': 'NhCmhg==' });
    const complete = async (checksums: string) =>
      outcome(await t.signed('POST', upload, {}, partList([1, md5('hello'), checksums])));
    const right = '<ChecksumCRC32>NhCmhg==</ChecksumCRC32>';
    const otherKind = '<ChecksumCRC32C>AAAAAA==</ChecksumCRC32C>';
    expect(await complete('<ChecksumCRC32>!</ChecksumCRC32>')).toBe('400 InvalidArgument');
    expect(await complete(right + otherKind)).toBe('400 InvalidArgument');
    expect(await complete(otherKind)).toBe('400 BadDigest');
    expect(await complete('<ChecksumCRC32>AAAAAA==</ChecksumCRC32>')).toBe('400 InvalidPart');
    expect(await complete(right)).toBe('200');
  });

  it('is aborted only if it began when the request says', async () => {
    const upload = await t.upload('k');
    const [initiated = ''] = texts(await t.signed('GET', '?uploads'), 'Initiated');
    const abort = async (time: string | number) =>
      outcome(await t.signed('DELETE', upload, { 'x-amz-if-match-initiated-time': new Date(time).toUTCString() }));
    expect([await abort(0), await abort(initiated)]).toEqual(['412 PreconditionFailed', '204']);
  });
});

describe('a bucket', () => {
  const located = (name: string) =>
    `<CreateBucketConfiguration><LocationConstraint>${name}</LocationConstraint></CreateBucketConfiguration>`;

  it.each([
    ['eu-central-1', 'eu-central-1', 'eu-central-1'],
    ['EU', 'EU', 'eu-west-1'],
    ['us-east-1', undefined, 'us-east-1'],
  ])('made for %s reports its location and region', async (given, location, region) => {
    const { Bucket, bridge } = t;
    await t.put('', located(given));
    await bridge.s3.send(new CreateBucketCommand({ Bucket }));
    expect((await bridge.s3.send(new GetBucketLocationCommand({ Bucket }))).LocationConstraint).toBe(location);
    expect((await bridge.s3.send(new HeadBucketCommand({ Bucket }))).BucketRegion).toBe(region);
    const listed = async (name: string) =>
      texts(await t.signed('GET', `/?bucket-region=${name}&prefix=${Bucket}`), 'BucketRegion');
    expect([await listed(region), await listed('other')]).toEqual([[region], []]);
  });

  it('refuses a location that no client could sign for', async () => {
    expect(outcome(await t.signed('PUT', '', {}, located('a/b')))).toBe('400 InvalidLocationConstraint');
  });

  it.each([
    ['requestPayment', '200', '<Payer>BucketOwner</Payer>'],
    ['accelerate', '200', '></AccelerateConfiguration>'],
    ['notification', '200', '></NotificationConfiguration>'],
    ['website', '404 NoSuchWebsiteConfiguration', '<BucketName>'],
  ])('has ?%s switched off for good', async (name, expected, text) => {
    const response = await t.signed('GET', `?${name}`);
    expect([outcome(response), response.body.toString()]).toEqual([expected, expect.stringContaining(text)]);
    for (const method of ['PUT', 'DELETE'])
      expect(outcome(await t.signed(method, `?${name}`))).toBe('501 NotImplemented');
  });
});

describe('grant headers', () => {
  it('stand for the canned ACL that they equal', async () => {
    await t.put('k', 'hello', { 'x-amz-grant-read': `${EVERYONE}, id=root`, 'x-amz-grant-full-control': 'id="root"' });
    expect(outcome(await t.anonymous('GET', 'k'))).toBe('200');
    await t.put('k?acl', '', { 'x-amz-grant-full-control': 'id=root' });
    expect(outcome(await t.anonymous('GET', 'k'))).toBe('403 AccessDenied');
    expect((await t.signed('HEAD', 'k')).headers['x-ipfs-path']).toBeUndefined();
  });

  it.each([
    [{ 'x-amz-grant-write': EVERYONE }, '501 NotImplemented'],
    [{ 'x-amz-grant-read': `${EVERYONE},emailAddress="a@example.org"` }, '501 NotImplemented'],
    [{ 'x-amz-grant-read': 'everyone' }, '400 InvalidArgument'],
    [{ 'x-amz-grant-read': EVERYONE, 'x-amz-acl': 'private' }, '400 InvalidRequest'],
  ])('are refused as %j, on a bucket and an object', async (headers, expected) => {
    for (const path of ['', 'k']) expect(outcome(await t.signed('PUT', path, headers, ''))).toBe(expected);
    expect((await t.signed('HEAD', 'k')).status).toBe(404);
  });
});
