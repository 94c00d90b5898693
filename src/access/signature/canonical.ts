import type { WireRequest } from '../wire-request.ts';

const UNRESERVED = /^[\w.~-]*$/;
const PLAIN_PATH = /^[\w./~-]*$/;

/** Percent-encodes all but RFC 3986's unreserved characters. `encodeURIComponent` spares five more. */
function escapeUri(text: string): string {
  if (UNRESERVED.test(text)) return text;
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** Made from the decoded path, so it does not matter how a proxy has re-encoded it. */
export function canonicalPath(path: string): string {
  return PLAIN_PATH.test(path) ? path : escapeUri(path).replaceAll('%2F', '/');
}

export function canonicalQuery(pairs: WireRequest['queryPairs']): string {
  if (pairs.length === 0) return '';
  return pairs
    .filter(([name]) => name !== 'X-Amz-Signature')
    .map(([name, value]) => [escapeUri(name), escapeUri(value)] as const)
    .sort((a, b) => compareText(a[0], b[0]) || compareText(a[1], b[1]))
    .map(([name, value]) => `${name}=${value}`)
    .join('&');
}

/** Node has trimmed the ends. `\s` would be wrong here: it matches 0xA0, a byte of many UTF-8 characters. */
export function canonicalHeaderValue(value: string): string {
  return value.includes(' ') || value.includes('\t') ? value.replace(/[ \t]+/g, ' ') : value;
}

export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

/** Whether a header can give us orders, and so must be signed. CloudFront adds its request id on the way. */
export function isAmzHeader(name: string): boolean {
  return name.startsWith('x-amz-') && name !== 'x-amz-cf-id';
}
