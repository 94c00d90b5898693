import { expect, test } from 'vitest';
import { parseWireRequest } from '../../src/access/wire-request.ts';
import { thrownBy } from './signature/fixtures.ts';

const parse = (url: string, ...rawHeaders: string[]) => parseWireRequest({ method: 'GET', url, rawHeaders });

test.each([
  ['/b//k/../.', '/b//k/../.'],
  ['/b/a+b%2Bc', '/b/a b+c'],
  ['/b/a%252Fb%2F', '/b/a%2Fb/'],
  ['/b/%C3%A9%3F?x', '/b/é?'],
  ['/b/\xc3\xa9', '/b/é'],
  ['/b/%EF%BB%BFk', '/b/\ufeffk'],
])('the path of %s is decoded once and not normalised', (url, path) => {
  expect(parse(url).path).toBe(path);
});

test.each(['/b/100%', '/b/%zz', '/b/%C3', '/b/%ED%A0%80', '/b/%C0%AF', '/b/\xff', '/b?prefix=%FF', '*', ''])(
  '"%s" is an invalid URI',
  (url) => expect(thrownBy(() => parse(url)).code).toBe('InvalidURI'),
);

test('a query keeps empty values and later equals signs', () => {
  const { query } = parse('/b?uploads&delimiter=&&prefix=a+b%2B=?');
  expect(Object.fromEntries(query)).toEqual({ uploads: '', delimiter: '', prefix: 'a b+=?' });
});

test.each(['uploadId', 'prefix', 'X-Amz-Signature', 'response-content-type', 'key-marker', 'max-keys', 'Expires'])(
  '%s may not be repeated',
  (name) => expect(thrownBy(() => parse(`/b?${name}=1&${name}=2`)).code).toBe('InvalidArgument'),
);

test('parameters that are not ours may be repeated', () => {
  expect(parse('/.well-known/webfinger?rel=a&rel=b').queryPairs).toHaveLength(2);
});

test('repeated headers are joined by a bare comma, and Host may not be', () => {
  expect(parse('/', 'X-Amz-Meta-A', '1', 'x-amz-meta-a', '\xa0').headers.get('x-amz-meta-a')).toBe('1,\xa0');
  expect(thrownBy(() => parse('/', 'Host', 'a', 'host', 'b')).code).toBe('InvalidRequest');
});

test('a whole URL gives the host and the path', () => {
  const { path, headers } = parse('http://b.s3.example:3000?acl', 'Host', 'other');
  expect([headers.get('host'), path]).toEqual(['b.s3.example:3000', '/']);
});
