import { essenceOf } from './content-type.ts';

type Headers = Readonly<Record<string, string>>;

/** Named as well as covered by `*`, which older browsers take for a header's name. */
const EXPOSED_HEADERS = [
  'Accept-Ranges',
  'Content-Disposition',
  'Content-Encoding',
  'Content-Length',
  'Content-Range',
  'ETag',
  'x-amz-meta-cid',
  'x-amz-request-id',
  'x-ipfs-path',
  'x-ipfs-roots',
  '*',
].join(', ');

/** For every answer to a read, errors and redirects included: a browser checks CORS at each hop. */
export const READ_HEADERS: Headers = {
  'access-control-allow-origin': '*',
  'access-control-expose-headers': EXPOSED_HEADERS,
  'x-content-type-options': 'nosniff',
  'x-robots-tag': 'noindex, nofollow',
};

/** `sandbox` alone stops script and forms and gives the page an origin of its own. It still shows as it was made. */
const SANDBOXED_READ_HEADERS: Headers = { ...READ_HEADERS, 'content-security-policy': 'sandbox' };

/** A day, the most that any browser honours. */
const PREFLIGHT_MAX_AGE_SECONDS = 86_400;

/**
 * Types that a browser shows or saves without running anything. Every other type is sandboxed, since a list of the
 * dangerous ones is never complete. PDF is here because browsers' viewers refuse to load in a sandbox.
 */
const INERT_TYPE =
  /^(?:(?:image|audio|video|font)\/[\w.-]+|text\/(?:plain|vtt)|application\/(?:json|pdf|zip|octet-stream)|binary\/octet-stream)$/;

/** Whether a browser that navigates to a file of this type might run script from it. */
export function canRunScript(contentType: string): boolean {
  // Of a list such as `image/png;a=b, text/html`, browsers take the last.
  return contentType.includes(',') || !INERT_TYPE.test(essenceOf(contentType));
}

/** For an answer with an object's bytes. `contentType` is the one sent; a bucket may opt out of the sandbox. */
export function browserHeaders(contentType: string, sandbox = true): Headers {
  return sandbox && canRunScript(contentType) ? SANDBOXED_READ_HEADERS : READ_HEADERS;
}

/** The answer to a CORS preflight, or undefined if it asks for anything but a read. */
export function preflightHeaders(requestHeaders: ReadonlyMap<string, string>): Headers | undefined {
  const method = requestHeaders.get('access-control-request-method');
  if (method !== 'GET' && method !== 'HEAD') return undefined;
  return {
    'access-control-allow-origin': '*',
    'access-control-allow-methods': 'GET, HEAD, OPTIONS',
    // Echoed, because `*` does not cover Authorization.
    'access-control-allow-headers': requestHeaders.get('access-control-request-headers') || '*',
    'access-control-max-age': String(PREFLIGHT_MAX_AGE_SECONDS),
    vary: 'Access-Control-Request-Method, Access-Control-Request-Headers',
  };
}
