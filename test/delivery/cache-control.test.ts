import { expect, test } from 'vitest';
import { type CachedRead, cacheControlFor } from '../../src/delivery/cache-control.ts';

const MASTODON = 'public, max-age=315576000, immutable';

test.each<[Partial<CachedRead>, string]>([
  [{}, 'public, max-age=29030400, immutable'],
  [{ contentType: 'Video/MP4; codecs=avc1', signing: 'header' }, 'private, max-age=29030400, immutable'],
  [{ contentType: 'audio/ogg', signing: 'presigned' }, 'private, max-age=29030400, immutable'],
  [{ contentType: 'application/json' }, 'public, no-cache'],
  [{ contentType: 'audio/x-mpegURL' }, 'public, no-cache'],
  [{ contentType: 'text/html', signing: 'header' }, 'private, no-cache'],
  [{ cacheControl: 'no-store' }, 'no-store'],
  [{ cacheControl: MASTODON, signing: 'presigned' }, MASTODON],
  [{ cacheControl: MASTODON, signing: 'header', isPrivate: true }, MASTODON],
  [{ cacheControl: MASTODON, signing: 'presigned', isPrivate: true }, 'private, max-age=315576000, immutable'],
  [{ cacheControl: 'S-MaxAge=9,private="a, b",no-store', signing: 'presigned', isPrivate: true }, 'private, no-store'],
])('%o gives %s', (change, expected) => {
  const read = { signing: 'anonymous', isPrivate: false, cacheControl: undefined, contentType: 'image/png' } as const;
  expect(cacheControlFor({ ...read, ...change })).toBe(expected);
});
