import { describe, expect, test } from 'vitest';
import { ANONYMOUS, authenticate, claimedKind } from '../../../src/access/signature/authenticate.ts';
import { effectiveRequest } from '../../../src/access/signature/effective-request.ts';
import { parseWireRequest } from '../../../src/access/wire-request.ts';
import { presign, presignV2, signHeader, signHeaderV2, withHeaders } from '../../support/signer.ts';
import { KEY, now, refusal, request, secretOf, thrownBy, verify, WRONG_KEY, wire, withoutHeader } from './fixtures.ts';

const MINUTE = 60_000;
const get = request('GET', '/b/k');
const put = request('PUT', '/b/k');

describe.each([
  ['V4 header', signHeader, 'header'],
  ['V4 query', presign, 'presigned'],
  ['V2 header', signHeaderV2, 'header'],
  ['V2 query', presignV2, 'presigned'],
])('%s', (_, sign, kind) => {
  test.each(['GET', 'HEAD', 'PUT', 'POST', 'DELETE'])('%s needs the right secret in every payload mode', (method) => {
    const modes = ['UNSIGNED-PAYLOAD', 'STREAMING-UNSIGNED-PAYLOAD-TRAILER', 'STREAMING-AWS4-HMAC-SHA256-PAYLOAD'];
    for (const mode of [...modes, 'STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER', 'a'.repeat(64)]) {
      const unsigned = request(method, '/b/k?uploadId=1', { 'x-amz-content-sha256': mode });
      expect(verify(sign(unsigned, KEY, { now }))).toMatchObject({ kind, accessKey: KEY.accessKey });
      expect(refusal(sign(unsigned, WRONG_KEY, { now })).code).toBe('SignatureDoesNotMatch');
    }
  });

  test('an unknown key is refused, and a changed secret counts at once', () => {
    const sent = sign(get, KEY, { now });
    expect(claimedKind(wire(sent))).toBe(verify(sent).kind);
    expect(refusal(sent, { secretOf: () => undefined }).code).toBe('InvalidAccessKeyId');
    expect(refusal(sent, { secretOf: () => 'rotated' }).code).toBe('SignatureDoesNotMatch');
  });

  test('nothing can be added that changes the operation', () => {
    const sent = sign(request('PUT', '/b/k?x-id=PutObject'), KEY, { now });
    const { code } = refusal(withHeaders(sent, { 'x-amz-copy-source': 'b/secret' }));
    expect(code).toBe(sign === signHeader || sign === presign ? 'AccessDenied' : 'SignatureDoesNotMatch');
    for (const parameter of ['x-amz-copy-source=b/secret', 'X-Amz-Acl=public-read', 'acl', 'tagging', 'attributes']) {
      expect(refusal({ ...sent, url: `${sent.url}&${parameter}` }).code).toBe('SignatureDoesNotMatch');
    }
  });

  test('a HEAD signature never unlocks the body', () => {
    const error = refusal({ ...sign(request('HEAD', '/b/k'), KEY, { now }), method: 'GET' });
    expect([error.code, error.hint]).toEqual(['SignatureDoesNotMatch', expect.stringContaining('HEAD became GET')]);
  });

  test('a GET signature allows no write, and allows HEAD only if presigned', () => {
    const sent = sign(get, KEY, { now });
    expect(refusal({ ...sent, method: 'DELETE' }).hint).toContain('signed as GET but sent as DELETE');
    if (kind === 'presigned') expect(verify({ ...sent, method: 'HEAD' }).kind).toBe(kind);
    else expect(refusal({ ...sent, method: 'HEAD' }).code).toBe('SignatureDoesNotMatch');
  });

  test('time is limited', () => {
    const sent = sign(get, KEY, { now });
    expect(verify(sent, { now: now + 14 * MINUTE }).kind).toBe(kind);
    expect(verify(sent, { now: now - 14 * MINUTE }).kind).toBe(kind);
    const { code } = refusal(sent, { now: now + 15 * MINUTE + 1 });
    expect(code).toBe(kind === 'header' ? 'RequestTimeTooSkewed' : 'AccessDenied');
  });
});

test('a clock that is ahead is named', () => {
  const ahead = { now: now + 20 * MINUTE };
  const hint = expect.stringContaining('clock is 20 minutes off');
  expect(refusal(signHeader(get, KEY, ahead))).toMatchObject({ code: 'RequestTimeTooSkewed', hint });
  expect(refusal(presign(get, KEY, ahead))).toMatchObject({ code: 'AccessDenied', hint });
});

test('an old V2 request cannot be made fresh by moving its date into the query', () => {
  const old = signHeaderV2(request('GET', '/b/k', { 'x-amz-date': new Date(0).toUTCString() }), KEY, { now });
  const moved = { ...old, url: `/b/k?x-amz-date=${encodeURIComponent(new Date(0).toUTCString())}` };
  expect(refusal(withHeaders(moved, { 'x-amz-date': new Date(now).toUTCString() })).code).toBe('RequestTimeTooSkewed');
});

test('a V4 URL lasts a week at most', () => {
  expect(verify(presign(get, KEY, { now, expiresIn: 604_800 })).kind).toBe('presigned');
  for (const expiresIn of [604_801, -1, 1.5, Number.NaN]) {
    expect(refusal(presign(get, KEY, { now, expiresIn })).code).toBe('AuthorizationQueryParametersError');
  }
});

test('the scope may have any region, but only our service and the day of the request', () => {
  expect(verify(signHeader(get, KEY, { now, region: '' })).kind).toBe('header');
  expect(refusal(signHeader(get, KEY, { now, service: 'sts' })).code).toBe('AuthorizationHeaderMalformed');
  const yesterday = signHeader(get, KEY, { now: now - MINUTE });
  expect(refusal(withHeaders(yesterday, { 'x-amz-date': '20130524T000000Z' })).code).toBe(
    'AuthorizationHeaderMalformed',
  );
});

test('the refusal does not hold the expected signature, nor a header value', () => {
  const unsigned = request('GET', '/b/k', { 'x-from-proxy': 'confidential' });
  const expected = signHeader(unsigned, KEY, { now }).headers.authorization?.slice(-64);
  const error = refusal(signHeader(unsigned, WRONG_KEY, { now }));
  expect(JSON.stringify([error, error.message])).not.toMatch(new RegExp(`${expected}|confidential`));
});

test('a signature that is cut short anywhere is refused', () => {
  for (const sent of [signHeader(get, KEY, { now }), signHeaderV2(get, KEY, { now })]) {
    const whole = sent.headers.authorization ?? '';
    for (let end = 'AWS'.length; end < whole.length; end++) {
      const { code } = refusal(withHeaders(sent, { authorization: whole.slice(0, end) }));
      expect(code).toMatch(/^(InvalidArgument|AuthorizationHeaderMalformed|SignatureDoesNotMatch)$/);
    }
  }
});

test.each(['Algorithm', 'Credential', 'Date', 'Expires', 'SignedHeaders', 'Signature'])('a URL needs %s', (name) => {
  const sent = presign(get, KEY, { now });
  const { code } = refusal({ ...sent, url: sent.url.replace(`X-Amz-${name}=`, 'other=') });
  expect(code).toBe('AuthorizationQueryParametersError');
});

test('the header form needs a date, a payload hash and a signed host', () => {
  const sent = signHeader(get, KEY, { now });
  expect(refusal(withoutHeader(sent, 'x-amz-date')).code).toBe('AccessDenied');
  expect(refusal(withHeaders(sent, { 'x-amz-date': '20131324T000000Z' })).code).toBe('AccessDenied');
  expect(refusal(withoutHeader(sent, 'x-amz-content-sha256')).code).toBe('InvalidRequest');
  expect(refusal(signHeader(withoutHeader(get, 'host'), KEY, { now })).fields.HeadersNotSigned).toBe('host');
});

test('credentials in two places are refused', () => {
  expect(refusal(signHeader(presign(get, KEY, { now }), KEY, { now })).code).toBe('InvalidArgument');
  expect(refusal(presign(presignV2(get, KEY, { now }), KEY, { now })).code).toBe('InvalidArgument');
});

test.each([{ signature: 'keyId="a"', date: 'soon' }, { authorization: 'Signature keyId="a"' }, { authorization: '' }])(
  '%j is no S3 credential',
  (headers) => {
    expect(verify(withHeaders(get, headers))).toEqual(ANONYMOUS);
    expect(verify(withHeaders(presign(get, KEY, { now }), headers)).kind).toBe('presigned');
  },
);

test('every value of a repeated header is signed', () => {
  const { headers } = signHeader(request('GET', '/b/k', { 'x-amz-meta-a': '1,2' }), KEY, { now });
  const check = (...values: string[]) => {
    const pairs = Object.entries(headers).filter(([name]) => name !== 'x-amz-meta-a');
    const rawHeaders = [...pairs, ...values.map((value) => ['X-Amz-Meta-A', value])].flat();
    return authenticate(parseWireRequest({ ...get, rawHeaders }), { secretOf, now });
  };
  expect(check('1', '2').kind).toBe('header');
  expect(thrownBy(() => check('1', '2', '3')).code).toBe('SignatureDoesNotMatch');
});

test('header bytes are signed as they are', () => {
  const value = Buffer.from('voilà  là').toString('latin1');
  expect(verify(signHeader(request('PUT', '/b/k', { 'x-amz-meta-a': value }), KEY, { now })).kind).toBe('header');
});

test('Content-Type need not be signed', () => {
  expect(verify(withHeaders(signHeader(put, KEY, { now }), { 'content-type': 'image/png' })).kind).toBe('header');
});

test('a header may repeat what a URL says, and cannot overrule it', () => {
  const sent = presign(request('PUT', `/b/k?x-amz-acl=private&X-Amz-Content-Sha256=${'a'.repeat(64)}`), KEY, { now });
  expect(refusal(withHeaders(sent, { 'x-amz-acl': 'public-read' })).fields.HeadersNotSigned).toBe('x-amz-acl');
  const repeated = withHeaders(sent, { 'x-amz-acl': 'private', 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' });
  expect(effectiveRequest(wire(repeated), verify(repeated)).headers.get('x-amz-content-sha256')).toBe('a'.repeat(64));
});

test.each(['x-amz-meta-a=1%0D%0Ab:2', 'x-amz-meta-a%20b=1', 'x-amz-acl=private&X-Amz-Acl=public-read'])(
  '%s cannot become a header',
  (query) => {
    const sent = wire(request('PUT', `/b/k?${query}`));
    expect(thrownBy(() => effectiveRequest(sent, ANONYMOUS)).code).toBe('InvalidArgument');
  },
);

test("V2 accepts boto3's forms: headers moved into the query, and a bucket signed with a slash", () => {
  const upload = presignV2(withHeaders(put, { 'x-amz-acl': 'private' }), KEY, { now });
  expect(verify({ ...put, url: `${upload.url}&x-amz-acl=private` }).kind).toBe('presigned');
  expect(verify({ ...signHeaderV2(request('GET', '/b/'), KEY, { now }), url: '/b' }).kind).toBe('header');
  const folder = signHeaderV2(request('GET', '/b/k/'), KEY, { now });
  expect(refusal({ ...folder, url: '/k' }, { virtualHostBucket: 'b' }).code).toBe('SignatureDoesNotMatch');
});
