import { expect, test } from 'vitest';
import { browserHeaders, preflightHeaders } from '../../src/delivery/browser-headers.ts';

test.each([
  'text/html',
  ' Text/HTML ; charset=utf-8',
  'image/svg+xml',
  'application/xhtml+xml',
  'text/xml',
  'multipart/x-mixed-replace',
  'image/png;a=b, text/html',
  'unknown/unknown',
  '',
])('%j is sandboxed unless the bucket opts out', (type) => {
  expect(browserHeaders(type)['content-security-policy']).toBe('sandbox');
  expect(browserHeaders(type, false)).toEqual(browserHeaders('image/png'));
});

test.each(['image/png', 'video/mp4', 'text/plain; charset=utf-8', 'application/pdf'])('%s is only read', (type) => {
  expect(browserHeaders(type)).toEqual({
    'access-control-allow-origin': '*',
    'access-control-expose-headers': expect.stringMatching(/Content-Range.*ETag.*x-ipfs-path/),
    'x-content-type-options': 'nosniff',
    'x-robots-tag': 'noindex, nofollow',
  });
});

test.each(['GET', 'HEAD'])('a preflight for %s is granted with the headers that it asks for', (method) => {
  const request = new Map([
    ['access-control-request-method', method],
    ['access-control-request-headers', 'authorization,range'],
  ]);
  expect(preflightHeaders(request)).toMatchObject({
    'access-control-allow-origin': '*',
    'access-control-allow-methods': expect.stringContaining(method),
    'access-control-allow-headers': 'authorization,range',
  });
});

test('a preflight for a write, or for no method, is not granted', () => {
  expect(preflightHeaders(new Map([['access-control-request-method', 'PUT']]))).toBeUndefined();
  expect(preflightHeaders(new Map())).toBeUndefined();
});
