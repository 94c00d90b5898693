import { DeleteBucketCorsCommand, GetBucketCorsCommand, PutBucketCorsCommand } from '@aws-sdk/client-s3';
import { beforeEach, expect, it } from 'vitest';
import type { RawResponse } from '../support/signer.ts';
import { outcome, useBridge } from './harness.ts';

const t = useBridge();
const APP = { origin: 'https://app.example.org' };
const STRANGER = { origin: 'https://example.net' };
const CORSRules = [
  {
    ID: 'app',
    AllowedOrigins: ['https://*.example.org'],
    AllowedMethods: ['GET', 'PUT'],
    AllowedHeaders: ['x-amz-*', 'Content-Type'],
    ExposeHeaders: ['ETag'],
    MaxAgeSeconds: 60,
  },
  { AllowedOrigins: ['*'], AllowedMethods: ['POST'] },
];

const allowed = ({ headers }: RawResponse) => headers['access-control-allow-origin'];
const preflight = (key: string, from: object, method: string, headers = '') =>
  t.anonymous('OPTIONS', key, {
    ...from,
    'access-control-request-method': method,
    'access-control-request-headers': headers,
  });

beforeEach(async () => {
  await t.bridge.s3.send(new PutBucketCorsCommand({ Bucket: t.Bucket, CORSConfiguration: { CORSRules } }));
  await t.put('private', 'a');
});

it('gives the rules back, and is open to reads again without them', async () => {
  const { Bucket } = t;
  expect((await t.bridge.s3.send(new GetBucketCorsCommand({ Bucket }))).CORSRules).toEqual(CORSRules);
  await t.bridge.s3.send(new DeleteBucketCorsCommand({ Bucket }));
  expect(outcome(await t.signed('GET', '?cors'))).toBe('404 NoSuchCORSConfiguration');
  expect(allowed(await t.signed('GET', 'private', STRANGER))).toBe('*');
});

it('answers a preflight by the first rule that fits origin, method and headers', async () => {
  const { headers } = await preflight('k', APP, 'PUT', 'X-Amz-Acl,content-type');
  expect(headers).toMatchObject({
    'access-control-allow-origin': APP.origin,
    'access-control-allow-methods': 'GET, PUT',
    'access-control-allow-headers': 'x-amz-acl, content-type',
    'access-control-max-age': '60',
  });
  expect(headers['access-control-allow-credentials']).toBeUndefined();
  expect(allowed(await preflight('', STRANGER, 'POST'))).toBe('*');
  for (const refused of [
    await preflight('k', APP, 'DELETE'),
    await preflight('k', APP, 'PUT', 'range'),
    await preflight('k', { origin: 'https://app.example.org.example.net' }, 'PUT'),
    await preflight('private', STRANGER, 'GET'),
  ]) {
    expect([outcome(refused), allowed(refused)]).toEqual(['403 AccessForbidden', undefined]);
  }
});

it('applies the rules to answers and refusals, and always says that they vary', async () => {
  for (const [from, expected] of [[APP, APP.origin], [STRANGER], [{}]] as const) {
    for (const response of [
      await t.signed('GET', 'private', from),
      await t.signed('GET', '', from),
      await t.signed('PUT', 'k', from, 'a'),
      await t.anonymous('GET', 'private', from),
      await t.anonymous('PUT', 'k', { ...from, authorization: 'AWS wrong' }, 'a'),
    ]) {
      expect(allowed(response)).toBe(expected);
      expect(response.headers.vary).toContain('Origin');
    }
  }
});

it('keeps a public object open to every page', async () => {
  await t.put('public', 'a', { 'x-amz-acl': 'public-read' });
  for (const from of [APP, STRANGER, {}]) expect(allowed(await t.anonymous('GET', 'public', from))).toBe('*');
  expect(allowed(await preflight('public', STRANGER, 'GET', 'range'))).toBe('*');
  expect(outcome(await preflight('public', STRANGER, 'PUT'))).toBe('403 AccessForbidden');
});

it('refuses rules that make no sense', async () => {
  const put = async (rule: string) =>
    outcome(await t.signed('PUT', '?cors', {}, `<CORSConfiguration><CORSRule>${rule}</CORSRule></CORSConfiguration>`));
  const rule = (origin: string, method: string) =>
    `<AllowedOrigin>${origin}</AllowedOrigin><AllowedMethod>${method}</AllowedMethod>`;
  expect(await put('')).toBe('400 MalformedXML');
  expect(await put(rule('*', 'PATCH'))).toBe('400 InvalidRequest');
  expect(await put(rule('*.*', 'GET'))).toBe('400 InvalidRequest');
  expect(await put(`${rule('*', 'GET')}<ExposeHeader>a&#10;b</ExposeHeader>`)).toBe('400 InvalidRequest');
});
