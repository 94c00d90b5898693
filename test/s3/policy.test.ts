import { GetBucketPolicyStatusCommand, PutPublicAccessBlockCommand } from '@aws-sdk/client-s3';
import { beforeAll, beforeEach, expect, it } from 'vitest';
import { createKey } from '../support/keys.ts';
import { type Credentials, presign, signHeader } from '../support/signer.ts';
import { KEY, outcome, texts, useBridge } from './harness.ts';

// Nothing is sent to this gateway: the tests read the Location and do not follow it.
const t = useBridge({ env: { MODE: 'redirect', GATEWAY: 'http://127.0.0.1:9' } });
const DENIED = '403 AccessDenied';
let guest: Credentials;

const arn = (below = '') => `arn:aws:s3:::${t.Bucket}${below}`;
const allow = (more: object = {}) => ({
  Effect: 'Allow',
  Principal: '*',
  Action: 's3:GetObject',
  Resource: arn('/*'),
  ...more,
});
const deny = (more: object = {}) => allow({ Effect: 'Deny', ...more });
const policyOf = (...Statement: object[]) => JSON.stringify({ Version: '2012-10-17', Statement }, null, 2);
const putPolicy = (body: string | Buffer) => t.signed('PUT', '?policy', {}, body);
const setPolicy = async (...statements: object[]) =>
  expect(outcome(await putPolicy(policyOf(...statements)))).toBe('204');
const anyone = async (path: string, method = 'GET') => outcome(await t.anonymous(method, path));
const canRead = async (key: string) => (await anyone(key, 'HEAD')) === '200';
const asGuest = async (method: string, path: string) =>
  outcome(await t.send(signHeader(t.request(method, path), guest)));
const isPublic = async () =>
  (await t.bridge.s3.send(new GetBucketPolicyStatusCommand({ Bucket: t.Bucket }))).PolicyStatus?.IsPublic;
const block = (PublicAccessBlockConfiguration: object) =>
  t.bridge.s3.send(new PutPublicAccessBlockCommand({ Bucket: t.Bucket, PublicAccessBlockConfiguration }));

beforeAll(async () => {
  guest = await createKey(t.bridge, 'guest');
});
beforeEach(async () => {
  await t.put('pub/a', 'hello', { 'cache-control': 'public, max-age=60' });
  await t.put('pub/private', 'world', { 'x-amz-acl': 'private' });
  await t.put('b', 'hello');
});

it.each<[string, () => string | Buffer]>([
  ['a star', () => policyOf(allow())],
  ["Mastodon's form", () => policyOf(allow({ Principal: { AWS: '*' } }))],
  ['lists', () => policyOf(allow({ Principal: { AWS: ['*'] }, Action: ['s3:GetObject'], Resource: [arn('/*')] }))],
  ["AWS's example", () => policyOf(allow({ Sid: 'PublicRead', Action: ['s3:GetObject', 's3:GetObjectVersion'] }))],
  ['one bare statement', () => JSON.stringify({ Statement: allow({ Action: 'S3:get*' }) })],
  ['a BOM and CRLF', () => `\ufeff${policyOf(allow()).replaceAll('\n', '\r\n')}\r\n`],
  ['UTF-16', () => Buffer.from(`\ufeff${policyOf(allow())}`, 'utf16le')],
])('opens reads, but no private object and no listing, with %s', async (_name, policy) => {
  expect([await canRead('b'), await isPublic()]).toEqual([false, false]);
  expect(outcome(await putPolicy(policy()))).toBe('204');
  expect([await canRead('b'), await isPublic()]).toEqual([true, true]);
  for (const path of ['pub/private', 'pub/private?acl', 'missing', '']) expect(await anyone(path)).toBe(DENIED);
  expect(await asGuest('GET', 'pub/private')).toBe(DENIED);
  expect(JSON.parse(await t.text('?policy'))).toHaveProperty('Statement');

  await t.signed('DELETE', '?policy');
  expect(await canRead('b')).toBe(false);
});

it('confines reads and listings to a folder, as MinIO writes it', async () => {
  await setPolicy(
    allow({ Action: ['s3:GetBucketLocation'], Resource: [arn()] }),
    allow({ Action: ['s3:ListBucket'], Resource: [arn()], Condition: { StringEquals: { 's3:prefix': ['pub'] } } }),
    allow({ Resource: [arn('/pub*')] }),
  );
  expect([await canRead('pub/a'), await canRead('b')]).toEqual([true, false]);
  expect([await anyone('?prefix=pub'), await anyone('?prefix=p'), await anyone('')]).toEqual(['200', DENIED, DENIED]);
});

it('lets everyone neither open a private object nor change the policy, even with s3:*', async () => {
  await setPolicy(allow({ Action: 's3:*', Resource: [arn(), arn('/*')] }));
  expect([await anyone('missing'), await anyone('b', 'DELETE')]).toEqual(['404 NoSuchKey', '204']);
  expect(outcome(await t.anonymous('PUT', 'pub/private?acl', { 'x-amz-acl': 'public-read' }, ''))).toBe(DENIED);
  expect(outcome(await t.anonymous('PUT', 'c', { 'x-amz-copy-source': `${t.Bucket}/pub/private` }, ''))).toBe(DENIED);
  expect([await anyone('pub/a?tagging', 'DELETE'), await anyone('pub/private?tagging', 'DELETE')]).toEqual([
    '204',
    DENIED,
  ]);
  expect(await anyone('?policy', 'DELETE')).toBe(DENIED);
});

it.each(['guest', 'arn:aws:iam:::user/guest', 'arn:aws:iam::guest:root'])('allows the key %s', async (AWS) => {
  await setPolicy(allow({ Principal: { AWS }, Resource: arn('/pub/*') }));
  expect([await asGuest('GET', 'pub/private'), await asGuest('GET', 'b')]).toEqual(['200', DENIED]);
  expect([await canRead('pub/a'), await isPublic()]).toEqual([false, false]);
});

it('denies over every allowance, redirects included, and cannot lock root out', async () => {
  await setPolicy(allow());
  await expect.poll(() => anyone('pub/a'), { timeout: 30_000 }).toBe('307');
  await setPolicy(allow(), deny({ Action: 's3:*', Resource: [arn(), arn('/pub/*')] }));
  expect([await anyone('pub/a'), await anyone('b')]).toEqual([DENIED, '307']);
  expect(outcome(await t.send(presign(t.request('GET', 'pub/a'), KEY)))).toBe(DENIED);
  expect(outcome(await t.signed('GET', ''))).toBe(DENIED);
  expect(outcome(await t.signed('DELETE', '?policy'))).toBe('204');
  expect(outcome(await t.signed('GET', ''))).toBe('200');
});

it("keeps an object's attributes from those who may not read it", async () => {
  await setPolicy(deny());
  expect(outcome(await t.signed('GET', 'b?attributes', { 'x-amz-object-attributes': 'ETag' }))).toBe(DENIED);
});

it('judges each key of a batch delete', async () => {
  await setPolicy(deny({ Action: 's3:DeleteObject', Resource: arn('/pub/*') }));
  const batch = '<Delete><Object><Key>b</Key></Object><Object><Key>pub/a</Key></Object></Delete>';
  const response = await t.signed('POST', '?delete', {}, batch);
  expect(texts(response, 'Code')).toEqual(['AccessDenied']);
  expect(texts(await t.signed('GET', ''), 'Key')).toEqual(['pub/a', 'pub/private']);
});

it('denies a public ACL on an upload as it does afterwards', async () => {
  await setPolicy(deny({ Action: 's3:PutObjectAcl' }));
  expect(outcome(await t.signed('PUT', 'c', { 'x-amz-acl': 'public-read' }, 'x'))).toBe(DENIED);
  await t.put('c', 'x', { 'x-amz-acl': 'private' });
});

it('blocks public access, and then keeps presigned reads from gateways and shared caches', async () => {
  const caching = async () => (await t.send(presign(t.request('HEAD', 'pub/a'), KEY))).headers['cache-control'];
  await setPolicy(allow());
  expect(await caching()).toBe('public, max-age=60');
  const presignedGet = async () => outcome(await t.send(presign(t.request('GET', 'pub/a'), KEY)));
  await expect.poll(presignedGet, { timeout: 30_000 }).toBe('307');
  await block({ RestrictPublicBuckets: true });
  expect(await presignedGet()).toBe('200');
  expect([await anyone('pub/a'), await caching(), await isPublic()]).toEqual([DENIED, 'private, max-age=60', false]);

  await t.put('open', 'x', { 'x-amz-acl': 'public-read' });
  expect(await canRead('open')).toBe(true);
  await block({ IgnorePublicAcls: true, BlockPublicAcls: true, BlockPublicPolicy: true });
  expect(outcome(await putPolicy(policyOf(allow())))).toBe(DENIED);
  await t.signed('DELETE', '?policy');
  expect(await canRead('open')).toBe(false);
  for (const path of ['c', 'b?acl', '?acl']) {
    expect(outcome(await t.signed('PUT', path, { 'x-amz-acl': 'public-read' }, ''))).toBe(DENIED);
  }
  await t.signed('DELETE', '?publicAccessBlock');
  expect(await canRead('open')).toBe(true);
});

it('refuses what it would not enforce, says why, and keeps the old policy', async () => {
  await setPolicy(allow());
  const prefix = { StringLike: { 's3:prefix': 'a*' } };
  for (const [policy, reason] of [
    ['{"Statement": [],}', 'valid JSON'],
    ['null', 'JSON object'],
    [policyOf(), 'needs a Statement'],
    [policyOf(allow({ Sid: 'x'.repeat(30_000) })), 'bytes at most'],
    [policyOf(allow({ Effect: 'allow' })), 'Allow or Deny'],
    [policyOf(allow({ Principal: undefined })), 'pinbridge key grant'],
    [policyOf(allow({ Principal: { AWS: 'nobody' } })), 'Invalid principal'],
    [policyOf(allow({ Principal: { Service: 'cloudfront.amazonaws.com' } })), 'Service'],
    [policyOf(allow({ NotResource: arn('/b') })), 'NotResource'],
    [policyOf(allow({ Resource: 'arn:aws:s3:::other/*' })), 'invalid resource'],
    [policyOf(allow({ Resource: arn() })), 'does not apply'],
    [policyOf(allow({ Resource: arn(`/$\{aws:username}/*`) })), 'variables'],
    [policyOf(deny({ Action: 's3:GetObjectVersion' })), 'invalid action'],
    [policyOf(allow({ Action: 's3:PutBucketPolicy', Resource: arn() })), 'cannot allow'],
    [policyOf(allow({ Condition: { IpAddress: { 'aws:SourceIp': '192.0.2.0/24' } } })), 'IpAddress'],
    [policyOf(allow({ Condition: { StringLike: { 'aws:Referer': 'x' } } })), 'aws:Referer'],
    [policyOf(deny({ Condition: prefix })), 'listings only'],
  ] as const) {
    const response = await putPolicy(policy);
    expect([outcome(response), texts(response, 'Message')[0]]).toEqual([
      '400 MalformedPolicy',
      expect.stringContaining(reason),
    ]);
  }
  expect(await t.text('?policy')).toBe(policyOf(allow()));
});

it('keeps a signed read of what is not public from others behind a shared cache', async () => {
  await t.put('pub/private', 'world', { 'x-amz-acl': 'private', 'cache-control': 'public, max-age=60' });
  const { headers } = await t.signed('GET', 'pub/private');
  expect(headers).toMatchObject({ 'cache-control': 'public, max-age=60', vary: 'Authorization' });
  expect(await t.signed('GET', 'pub/private', { 'if-none-match': headers.etag ?? '' })).toMatchObject({
    status: 304,
    headers: { vary: 'Authorization' },
  });

  await setPolicy(allow());
  expect((await t.signed('HEAD', 'pub/a')).headers.vary).toBeUndefined();
  const rule = '<CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod></CORSRule>';
  await t.put('?cors', `<CORSConfiguration>${rule}</CORSConfiguration>`);
  expect((await t.signed('GET', 'pub/private')).headers.vary).toMatch(/^Authorization, Origin/);
});

it('lets no upload or copy get around what it says about tags', async () => {
  const tagged = { 'x-amz-tagging': 'a=b' };
  const copy = async (headers = {}) =>
    outcome(await t.signed('PUT', 'copy', { 'x-amz-copy-source': `${t.Bucket}/tagged`, ...headers }));
  await t.put('tagged', 'hello', tagged);
  await setPolicy(deny({ Action: 's3:PutObjectTagging' }));
  expect(outcome(await t.signed('PUT', 'new', tagged, 'x'))).toBe(DENIED);
  expect(outcome(await t.signed('POST', 'new?uploads', tagged))).toBe(DENIED);
  expect(await copy()).toBe(DENIED);
  await setPolicy(deny({ Action: 's3:GetObjectTagging' }));
  expect([await copy(), await copy({ 'x-amz-tagging-directive': 'REPLACE' })]).toEqual([DENIED, '200']);

  await setPolicy(allow({ Action: ['s3:PutObject', 's3:PutObjectTagging', 's3:PutObjectAcl'] }));
  expect(outcome(await t.anonymous('PUT', 'new', { ...tagged, 'x-amz-acl': 'public-read' }, 'x'))).toBe('200');
});

it('does not give a private key away to those who may list the parts of uploads', async () => {
  await setPolicy(allow({ Action: 's3:ListMultipartUploadParts' }));
  for (const key of ['pub/private', 'missing']) expect(await anyone(`${key}?uploadId=a`)).toBe('404 NoSuchUpload');
});
