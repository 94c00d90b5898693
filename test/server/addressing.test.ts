import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, it } from 'vitest';
import { KEY, outcome, partList, texts, useBridge } from '../s3/harness.ts';
import { presign, presignV2, signHeader, signHeaderV2, withHeaders } from '../support/signer.ts';

const DOMAIN = 's3.example.test';
const PUBLIC = { 'x-amz-acl': 'public-read' };
const t = useBridge({ env: { S3_DOMAIN: DOMAIN } });

const own = () => ({ host: `${t.Bucket}.${DOMAIN}` });

async function addHost(host = `${t.Bucket}.example.org`) {
  expect((await t.bridge.runCli(['bucket', 'set', t.Bucket, '--host', host])).stdout).toContain(host);
  return { host };
}

it('serves the SDK in its default, virtual-host style', async () => {
  const { Bucket } = t;
  const lookup = (_name, _options, done) => done(null, [{ address: '127.0.0.1', family: 4 }]);
  const s3 = new S3Client({
    endpoint: `http://${DOMAIN}:${t.bridge.port}`,
    region: 'us-east-1',
    credentials: { ...t.bridge.credentials },
    requestHandler: { httpAgent: { lookup } },
  });
  await s3.send(new PutObjectCommand({ Bucket, Key: 'a/b c', Body: 'hello' }));
  expect(await (await s3.send(new GetObjectCommand({ Bucket, Key: 'a/b c' }))).Body?.transformToString()).toBe('hello');
  expect((await s3.send(new ListObjectsV2Command({ Bucket }))).Contents?.map(({ Key }) => Key)).toEqual(['a/b c']);
  expect(await t.text('a/b%20c')).toBe('hello');
});

it('reads the host in any case, with dots in the bucket, and keeps path style on the domain itself', async () => {
  t.Bucket = `a.${t.Bucket}`;
  await t.put('/k', 'hello', { ...own(), ...PUBLIC });
  const read = async (host: string, path: string) => (await t.anonymous('GET', path, { host })).body.toString();
  expect(await read(`${own().host.toUpperCase()}.:443`, '/k')).toBe('hello');
  expect(await read(DOMAIN, 'k')).toBe('hello');
  expect(await read(`not${DOMAIN}`, 'k')).toBe('hello');
  expect(outcome(await t.send(signHeaderV2(t.request('GET', '/k', own()), KEY)))).toBe('403 SignatureDoesNotMatch');
  const { headers } = signHeaderV2(t.request('GET', 'k', own()), KEY);
  expect(outcome(await t.send({ method: 'GET', url: '/k', headers }))).toBe('200');
});

it('gives the location of a completed upload in the style that was used', async () => {
  const path = await t.upload('/k', own());
  const { etag = '' } = (await t.put(`${path}&partNumber=1`, 'hello', own())).headers;
  const completed = await t.signed('POST', path, own(), partList([1, etag]));
  expect(texts(completed, 'Location')).toEqual([`http://${own().host}/k`]);
});

it("lets no health check shadow a key on a bucket's host", async () => {
  await t.put('healthz', 'mine', PUBLIC);
  for (const host of [own(), await addHost()]) {
    expect((await t.anonymous('GET', '/healthz', host)).body.toString()).toBe('mine');
    expect(outcome(await t.anonymous('GET', '/livez', host))).toBe('403 AccessDenied');
    expect(outcome(await t.anonymous('GET', '/', host))).toBe('403 AccessDenied');
  }
  expect(outcome(await t.anonymous('GET', '/livez', { host: DOMAIN }))).toBe('200');
});

it('serves WebFinger whatever the query', async () => {
  await t.put('.well-known/webfinger', '{}', PUBLIC);
  const host = await addHost();
  for (const query of ['resource=acct:a@example.org&rel=a&rel=b', 'resource=100%', 'acl&versionId=1', 'partNumber=9']) {
    expect((await t.anonymous('GET', `/.well-known/webfinger?${query}`, host)).body.toString()).toBe('{}');
  }
  expect(outcome(await t.signed('GET', '/.well-known/webfinger?partNumber=9', host))).toBe('416 InvalidPartNumber');
});

it('accepts a presigned URL whose host was swapped for a public host of the same bucket', async () => {
  await t.put('k', 'secret');
  await t.put(`${t.Bucket}/k`, 'another');
  const host = await addHost();
  for (const port of ['', `:${t.bridge.port}`]) {
    const virtual = presign(t.request('GET', '/k', { host: own().host + port }), KEY);
    const inPath = presign(t.request('GET', 'k', { host: DOMAIN + port }), KEY);
    const withoutBucket = { ...inPath, url: inPath.url.slice(t.Bucket.length + 1) };
    for (const signed of [virtual, inPath, withoutBucket, presignV2(t.request('GET', 'k'), KEY)]) {
      expect((await t.send(withHeaders(signed, host))).body.toString()).toBe('secret');
    }
  }
});

it("never takes one bucket's signature for another", async () => {
  const other = `other-${t.Bucket}`;
  await t.put('k', 'secret');
  await t.put(`/${other}/k`, 'other');
  const host = await addHost();
  const otherHost = `${other}.${DOMAIN}`;
  const virtual = t.request('GET', '/k', { host: otherHost });
  for (const signed of [
    withHeaders(presign(virtual, KEY), host),
    withHeaders(presign(virtual, KEY), own()),
    withHeaders(presign(t.request('GET', `/${other}/k`, { host: DOMAIN }), KEY), host),
    withHeaders(signHeader(virtual, KEY), { ...own(), 'x-forwarded-host': otherHost }),
  ]) {
    expect(outcome(await t.send(signed))).toBe('403 SignatureDoesNotMatch');
  }
});

it("never reads a virtual host's key as a bucket and a key, whatever follows the port", async () => {
  const other = `other-${t.Bucket}`;
  await t.put(`${other}/k`, 'mine');
  await t.put(`/${other}/k`, 'other');
  const host = `${own().host}:9000`;
  const signed = presign(t.request('GET', `/${other}/k`, { host }), KEY);
  expect((await t.send(signed)).body.toString()).toBe('mine');
  for (const headers of [{ host: `${host}:1` }, { host: DOMAIN, 'x-forwarded-host': `${host}:1` }]) {
    expect(outcome(await t.send(withHeaders(signed, headers)))).toBe('403 SignatureDoesNotMatch');
  }
});

it('gives a host to one bucket at a time, and changes nothing when it refuses', async () => {
  await t.put('k', 'hello', PUBLIC);
  const { host } = await addHost();
  const set = (...args: string[]) => t.bridge.runCli(['bucket', 'set', ...args]);
  expect((await set('second', '--host', host.toUpperCase())).stderr).toContain(`is a host of the bucket ${t.Bucket}`);
  expect((await set('second', '--host', 'https://a.example')).stderr).toContain('no scheme or port');
  expect((await set('second', '--host', DOMAIN)).stderr).toContain('is S3_DOMAIN');
  expect(texts(await t.signed('GET', '/'), 'Name')).not.toContain('second');

  expect(outcome(await t.anonymous('GET', '/k', { host }))).toBe('200');
  await set(t.Bucket, '--remove-host', host);
  expect(outcome(await t.anonymous('GET', '/k', { host }))).toBe('404 NoSuchBucket');
});
