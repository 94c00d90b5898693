import { expect, test } from 'vitest';
import { effectiveRequest } from '../../../src/access/signature/effective-request.ts';
import { doubtAbout, findReading } from '../../../src/access/signature/readings.ts';
import { presign, signHeader, withHeaders } from '../../support/signer.ts';
import { KEY, now, refusal, request, verify, wire, withoutHeader } from './fixtures.ts';

const signed = (headers: Record<string, string>, url = '/b/k') =>
  signHeader(request('PUT', url, headers), KEY, { now });

test.each([
  [{ host: 's3.example:443' }, { host: 's3.example' }],
  [{ host: 's3.example:80' }, { host: 's3.example' }],
  [{ host: 's3.example' }, { host: 's3.example:3000' }],
  [{ host: '[::1]' }, { host: '[::1]:3000' }],
  [{ host: 's3.example:8443' }, { host: 's3.example', 'x-forwarded-port': '8443' }],
  [{ 'accept-encoding': 'identity' }, { 'accept-encoding': 'gzip, br' }],
  [{ connection: 'keep-alive' }, { connection: 'close' }],
  [{ 'x-amz-meta-name': '\xc3\xa9' }, { 'x-amz-meta-name': '\xe9' }],
  [{}, { 'x-amz-cf-id': 'added by CloudFront' }],
])('%j may arrive as %j', (original, changed) => {
  expect(verify(withHeaders(signed(original), changed)).kind).toBe('header');
});

test.each([
  ['expect', '100-continue'],
  ['accept-encoding', 'identity'],
  ['transfer-encoding', 'chunked'],
  ['content-length', '0'],
  ['content-encoding', 'aws-chunked'],
  ['content-type', ''],
])('%s: %s may be dropped', (name, value) => {
  expect(verify(withoutHeader(signed({ [name]: value }), name)).kind).toBe('header');
});

test('several changes at once are undone', () => {
  const sent = withoutHeader(signed({ expect: '100-continue', 'accept-encoding': 'identity' }), 'expect');
  const proxied = withHeaders(sent, { host: '127.0.0.1:3000', 'accept-encoding': 'gzip, br' });
  expect(verify(proxied, { otherHosts: () => ['s3.example'] }).kind).toBe('header');
});

test('another host counts only if the caller vouches for it', () => {
  const sent = presign(request('HEAD', '/k', { host: 'b.s3.example' }), KEY, { now });
  const swapped = withHeaders(sent, { host: 'media.example', 'x-forwarded-host': 'b.s3.example' });
  expect(verify(swapped, { otherHosts: () => ['b.s3.example'] }).kind).toBe('presigned');
  expect(refusal(swapped).code).toBe('SignatureDoesNotMatch');
});

test('a signed length cannot be escaped', () => {
  const sent = signed({ 'content-length': '0' });
  const chunked = withHeaders(withoutHeader(sent, 'content-length'), { 'transfer-encoding': 'chunked' });
  expect(refusal(chunked).code).toBe('SignatureDoesNotMatch');
  expect(refusal(withHeaders(sent, { 'content-length': '9' })).code).toBe('SignatureDoesNotMatch');
});

test.each([
  ['/b/%28a%29%3D%C3%A9~', '/b/(a)=%c3%a9%7E', '/b/(a)=é~'],
  ['/b/a%20b', '/b/a+b', '/b/a b'],
  ['/b/a%2Bb%20c', '/b/a+b%20c', '/b/a+b c'],
])('%s re-encoded as %s still means %s', (original, url, path) => {
  const sent = { ...signed({}, original), url };
  expect(effectiveRequest(wire(sent), verify(sent)).path).toBe(path);
});

test.each([
  ['Slashes in the path were merged', { ...signed({}, '/b//k'), url: '/b/k' }],
  ['dropped them: if-match', withoutHeader(signed({ 'if-match': '"a"' }), 'if-match')],
  ['Host lost its port', withHeaders(signed({ host: 'a:8443' }), { host: 'a', 'x-forwarded-for': '192.0.2.1' })],
  ['replaced Host', withHeaders(signed({}), { host: '127.0.0.1:3000', 'x-forwarded-for': '192.0.2.1' })],
])('what cannot be undone is refused and named: %s', (cause, sent) => {
  expect(refusal(sent)).toMatchObject({ code: 'SignatureDoesNotMatch', hint: expect.stringContaining(cause) });
});

test('the search is bounded however much is in doubt', () => {
  const received = {
    method: '',
    signedPath: '',
    path: '',
    headers: new Map(),
    payloadHash: '',
    encoding: 'utf8',
  } as const;
  const doubts = Array.from({ length: 30 }, () => doubtAbout({ method: 'a' }, { method: 'b' }));
  let tried = 0;
  expect(findReading(received, doubts, () => ++tried < 0)).toBeUndefined();
  expect(tried).toBe(64);
});
