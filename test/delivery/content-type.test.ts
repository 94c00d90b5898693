import { expect, test } from 'vitest';
import { contentTypeFor } from '../../src/delivery/content-type.ts';

test.each([
  ['a.png', 'Text/Plain; x=y', true, 'Text/Plain; x=y'],
  ['a/b.PNG', undefined, true, 'image/png'],
  ['a.mp4', '', true, 'video/mp4'],
  ['a.png', undefined, false, 'binary/octet-stream'],
  ['png', undefined, true, 'binary/octet-stream'],
  ['a.png/', undefined, true, 'binary/octet-stream'],
  ['a.constructor', undefined, true, 'binary/octet-stream'],
])('%s given as %s, guessing %s, is %s', (key, given, autoMime, expected) => {
  expect(contentTypeFor(key, given, autoMime)).toBe(expected);
});
