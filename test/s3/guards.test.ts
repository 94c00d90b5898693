import { describe, expect, it } from 'vitest';
import { authorize } from '../../src/access/authorize.ts';
import { ANONYMOUS_CALLER } from '../../src/access/caller.ts';
import type { Acl, StoredObject } from '../../src/catalog/model.ts';
import { OPERATIONS } from '../../src/s3/table.ts';
import { emptyBucket } from '../../src/store/buckets.ts';
import { md5 } from '../support/digests.ts';
import { presign, signHeader, type TestRequest, withHeaders } from '../support/signer.ts';
import { KEY, outcome, partList, texts, useBridge } from './harness.ts';
import { SIGNERS } from './signers.ts';

const t = useBridge({ env: { LOG_LEVEL: 'debug' } });
const HOUR = 3_600_000;

describe('credentials', () => {
  // A form carries its credentials in its body. post.test.ts tries wrong ones there.
  it.each(OPERATIONS.filter(({ isForm }) => !isForm))(
    '$name refuses a wrong secret however it is signed, and a stranger',
    async (operation) => {
      const { method, scope, subresource, header } = operation;
      await t.put('k', 'old');
      const path = { service: '/', bucket: '', object: 'k' }[scope] + (subresource ? `?${subresource}=2` : '');
      const body = method === 'PUT' || method === 'POST' ? 'hello' : undefined;
      const request = t.request(method, path, header ? { [header]: `${t.Bucket}/k` } : {}, body);
      const refusal = (code: string) => (method === 'HEAD' ? '403' : `403 ${code}`);
      for (const [name, sign] of Object.entries(SIGNERS)) {
        const signed = sign(request, { ...KEY, secretKey: 'wrong' });
        const response = await t.send(withHeaders(signed, { 'content-length': String(signed.body?.length ?? 0) }));
        expect([name, outcome(response)]).toEqual([name, refusal('SignatureDoesNotMatch')]);
      }
      expect(outcome(await t.send(request))).toBe(refusal('AccessDenied'));
      expect(await t.text('k')).toBe('old');
    },
  );

  it.each(Object.entries(SIGNERS))('accepts the right secret: %s', async (_name, sign) => {
    expect(outcome(await t.send(sign(t.request('PUT', 'k', {}, 'hello'), KEY)))).toBe('200');
    expect(await t.text('k')).toBe('hello');
  });

  it('checks the key, the clock, the expiry and the one place of credentials', async () => {
    const get = t.request('GET', '');
    const answer = async (request: TestRequest) => outcome(await t.send(request));
    expect(await answer(signHeader(get, KEY, { region: 'ipfs' }))).toBe('200');
    expect(await answer(signHeader(get, { ...KEY, accessKey: 'other' }))).toBe('403 InvalidAccessKeyId');
    expect(await answer(signHeader(get, KEY, { now: Date.now() + HOUR }))).toBe('403 RequestTimeTooSkewed');
    expect(await answer(presign(get, KEY, { now: Date.now() - HOUR }))).toBe('403 AccessDenied');
    expect(await answer(signHeader(presign(get, KEY), KEY))).toBe('400 InvalidArgument');
  });

  it('does not let an unsigned header turn a presigned upload into a copy', async () => {
    await t.put('secret', 'hello');
    const request = withHeaders(presign(t.request('PUT', 'k'), KEY), { 'x-amz-copy-source': `${t.Bucket}/secret` });
    expect(outcome(await t.send(request))).toBe('403 AccessDenied');
  });

  it('believes the forwarded host of a trusted proxy', async () => {
    const signed = signHeader(t.request('GET', '', { host: 's3.example:8443' }), KEY);
    expect(outcome(await t.send(withHeaders(signed, { host: 'inner' })))).toBe('403 SignatureDoesNotMatch');
    expect(outcome(await t.send(withHeaders(signed, { host: 'inner', 'x-forwarded-host': 's3.example:8443' })))).toBe(
      '200',
    );
  });

  it('logs the likely cause of a refusal, and no secret or signature', async () => {
    const presigned = presign(t.request('GET', 'k'), KEY);
    await t.send(presigned);
    const { headers } = await t.send({ ...signHeader(t.request('HEAD', 'k'), KEY), method: 'GET' });
    await expect.poll(t.bridge.logs).toMatch(new RegExp(`"warn".*${headers['x-amz-request-id']}.*"hint":".*HEAD`));
    expect(t.bridge.logs()).not.toContain(presigned.url.slice(-64));
    expect(t.bridge.logs()).not.toContain(KEY.secretKey);
  });
});

describe('strangers', () => {
  it('may read a public object and do nothing else', async () => {
    await t.put('k', 'hello', { 'x-amz-acl': 'public-read' });
    const { body, headers } = await t.anonymous('GET', 'k?name=a&v=1');
    expect([body.toString(), headers['access-control-allow-origin']]).toEqual(['hello', '*']);
    for (const [method, path] of [
      ['GET', ''],
      ['PUT', 'k'],
      ['DELETE', 'k'],
      ['GET', 'k?attributes'],
    ] as const) {
      expect(outcome(await t.anonymous(method, path))).toBe('403 AccessDenied');
    }
  });

  it('cannot tell a private key from a missing one, by conditions or ranges either', async () => {
    await t.put('private', 'hello', { 'x-amz-acl': 'private' });
    for (const headers of [{}, { 'if-none-match': md5('hello') }, { range: 'bytes=9-' }] as Record<string, string>[]) {
      for (const key of ['private', 'missing']) {
        const response = await t.anonymous('GET', key, headers);
        expect([outcome(response), texts(response, 'Key'), response.headers.etag]).toEqual([
          '403 AccessDenied',
          [],
          undefined,
        ]);
      }
    }
  });

  it('are refused private and missing keys alike where anonymous-read is on', () => {
    const bucket = emptyBucket('media', 'root', { anonymousRead: true });
    const read = (object?: StoredObject) => () =>
      authorize({ caller: ANONYMOUS_CALLER, action: 's3:GetObject', permission: 'read', bucket, key: 'k', object });
    const withAcl = (acl?: Acl) => ({ description: { acl } }) as StoredObject;
    expect(read(withAcl())).not.toThrow();
    for (const object of [withAcl('private'), withAcl('authenticated-read'), undefined])
      expect(read(object)).toThrow('Access Denied');
  });
});

it.each([
  { 'x-amz-acl': 'private' },
  { 'x-amz-acl': 'authenticated-read' },
  { 'x-amz-server-side-encryption': 'AES256' },
] as Record<string, string>[])('shows no CID for an object sent with %j', async (headers) => {
  const upload = await t.upload('parts', headers);
  await t.put(`${upload}&partNumber=1`, 'hello');
  const responses = [
    await t.put('k', 'hello', headers),
    await t.put('copy', '', { 'x-amz-copy-source': `${t.Bucket}/k` }),
    await t.signed('POST', upload, {}, partList([1, md5('hello')])),
    ...(await Promise.all(['k', 'copy', 'parts'].map((key) => t.signed('GET', key)))),
  ];
  for (const response of responses) {
    expect(response.status).toBe(200);
    expect(JSON.stringify(response.headers)).not.toContain('bafk');
    expect(response.headers['x-amz-server-side-encryption']).toBe(headers['x-amz-server-side-encryption']);
  }
});

describe('what we lack', () => {
  it.each(['retention', 'legal-hold', 'renameObject', 'somethingNew', 'ACL'])(
    '?%s touches no object',
    async (query) => {
      await t.put('k', 'old');
      for (const method of ['PUT', 'DELETE'])
        expect(outcome(await t.signed(method, `k?${query}`))).toBe('501 NotImplemented');
      expect(await t.text('k')).toBe('old');
    },
  );

  it.each(['replication', 'logging', 'object-lock'])('?%s is no listing, creation or deletion', async (query) => {
    for (const method of ['GET', 'PUT', 'DELETE'])
      expect(outcome(await t.signed(method, `?${query}`))).toBe('501 NotImplemented');
  });

  it.each([
    ['x-amz-server-side-encryption', 'aws:kms', '501 NotImplemented'],
    ['x-amz-server-side-encryption-customer-algorithm', 'AES256', '501 NotImplemented'],
    ['x-amz-object-lock-mode', 'COMPLIANCE', '501 NotImplemented'],
    ['x-amz-grant-read', 'id=other', '501 NotImplemented'],
    ['x-amz-website-redirect-location', '/a', '501 NotImplemented'],
    ['x-amz-acl', 'public-read-write', '501 NotImplemented'],
    ['x-amz-acl', 'secret', '400 InvalidArgument'],
    ['x-amz-storage-class', 'COLD', '400 InvalidStorageClass'],
    ['x-amz-expected-bucket-owner', 'other', '403 AccessDenied'],
  ])('refuses %s: %s', async (name, value, expected) => {
    expect(outcome(await t.signed('PUT', 'k', { [name]: value }, 'x'))).toBe(expected);
    expect((await t.signed('HEAD', 'k')).status).toBe(404);
  });
});
