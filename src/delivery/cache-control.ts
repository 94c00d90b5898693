import { essenceOf } from './content-type.ts';
import type { Signing } from './signing.ts';

/** 48 weeks, as IPFS gateways say. Social servers never reuse the key of a media file. */
const IMMUTABLE = 'max-age=29030400, immutable';
const REVALIDATE = 'no-cache';

const MEDIA = /^(?:image|audio|video)\//;
/** Playlists that go by an audio or video type. A live stream rewrites them under the same key. */
const PLAYLIST = /mpegurl$|scpls$|dash\.mpd$/;

/** One directive. A quoted argument, as in `private="a, b"`, may hold commas. */
const DIRECTIVE = /(?:"[^"]*"|[^,])+/g;
const ABOUT_SHARED_CACHES = /^(?:public|private|s-maxage)\s*(?:=|$)/i;

export interface CachedRead {
  readonly signing: Signing;
  /** Whether only keys and presigned URLs may read the object. */
  readonly isPrivate: boolean;
  /** The stored value, or the request's `response-cache-control`. */
  readonly cacheControl: string | undefined;
  readonly contentType: string;
}

/** The Cache-Control of an answer that carries, or describes, an object's bytes. */
export function cacheControlFor(read: CachedRead): string {
  if (!read.cacheControl) {
    return `${read.signing === 'anonymous' ? 'public' : 'private'}, ${defaultLifetime(read.contentType)}`;
  }
  // Mastodon stores `public` on account archives too, and a shared cache would outlive the URL's expiry.
  return read.signing === 'presigned' && read.isPrivate ? madePrivate(read.cacheControl) : read.cacheControl;
}

function defaultLifetime(contentType: string): string {
  const type = essenceOf(contentType);
  return MEDIA.test(type) && !PLAYLIST.test(type) ? IMMUTABLE : REVALIDATE;
}

function madePrivate(cacheControl: string): string {
  const kept = (cacheControl.match(DIRECTIVE) ?? [])
    .map((directive) => directive.trim())
    .filter((directive) => directive !== '' && !ABOUT_SHARED_CACHES.test(directive));
  return ['private', ...kept].join(', ');
}
