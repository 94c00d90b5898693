import { expect, test } from 'vitest';
import { allows, parsePolicies } from '../../src/cli/commands/doctor/csp.ts';

const PAGE = new URL('https://social.example');

test.each([
  ["script-src 'none'", 'https://gw.example', true],
  ["default-src 'self'", 'https://gw.example', false],
  ["default-src 'self'", 'https://social.example/ipfs/x', true],
  ["default-src 'self'", 'https://social.example:8443', false],
  ["default-src 'none'; IMG-SRC gw.example", 'https://gw.example', true],
  ['default-src *; img-src', 'https://gw.example', false],
  ["img-src 'none'; img-src *", 'https://gw.example', false],
  ["img-src *, img-src 'self'", 'https://gw.example', false],
  ['img-src https:', 'https://gw.example:8443', true],
  ['img-src https:', 'http://gw.example', false],
  ['img-src http://gw.example', 'https://gw.example', true],
  ['img-src gw.example', 'http://gw.example', false],
  ['img-src gw.example', 'https://gw.example:8443', false],
  ['img-src gw.example:*', 'https://gw.example:8443', true],
  ['img-src gw.example:443', 'https://gw.example', true],
  ['img-src gw.example', 'https://cid.ipfs.gw.example', false],
  ['img-src *.gw.example', 'https://cid.ipfs.gw.example', true],
  ['img-src *.gw.example', 'https://gw.example', false],
  ['img-src *.gw.example', 'https://evilgw.example', false],
  ['img-src https://gw.example/other/', 'https://gw.example/ipfs/x', true],
])('under "%s", a redirect to %s: %s', (policy, url, expected) => {
  expect(allows(parsePolicies(policy), 'img-src', new URL(url), PAGE)).toBe(expected);
});
