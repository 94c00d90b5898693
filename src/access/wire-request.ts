import { AccessError } from './errors.ts';

/** A request as it came, decoded once, so that signing and routing cannot read it differently. */
export interface WireRequest {
  readonly method: string;
  readonly rawPath: string;
  /** Decoded and never normalised: `//`, `.` and `..` are ordinary parts of a key. */
  readonly path: string;
  /** Decoded. A parameter without a value has the empty string. */
  readonly query: ReadonlyMap<string, string>;
  /** The same with repetitions, all of which a signature covers. */
  readonly queryPairs: readonly (readonly [name: string, value: string])[];
  /** By lower-case name. Values have one character per byte (latin1), and repeated ones are joined by a comma. */
  readonly headers: ReadonlyMap<string, string>;
}

export interface RawRequest {
  readonly method?: string | undefined;
  readonly url?: string | undefined;
  readonly rawHeaders: readonly string[];
}

const ABSOLUTE_FORM = /^https?:\/\/([^/?]*)/i;
const NEEDS_DECODING = /[%+\x80-\xff]/;

/** S3's parameters with values. Others, such as WebFinger's `rel` or a tracker's tags, may repeat. */
const SINGLE_PARAMETER = new RegExp(
  '^(?:x-amz-.*|response-.*|max-.*|(?:.*-)?marker|awsaccesskeyid|bucket-region|continuation-token|delimiter|' +
    'encoding-type|expires|fetch-owner|list-type|partnumber|prefix|signature|start-after|uploadid|versionid)$',
  'i',
);

export function parseWireRequest({ method = '', url = '', rawHeaders }: RawRequest): WireRequest {
  const headers = joinHeaders(rawHeaders);

  // A client that takes us for its proxy sends a whole URL, whose host outranks the header (RFC 9112, 3.2.2).
  const origin = url.startsWith('/') ? null : ABSOLUTE_FORM.exec(url);
  if (origin?.[1]) headers.set('host', origin[1]);
  const target = origin ? url.slice(origin[0].length) : url;

  const [path, rawQuery] = splitOnce(target, '?');
  const rawPath = origin && path === '' ? '/' : path;
  if (!rawPath.startsWith('/')) throw invalidUri('The path must start with a slash.');

  const queryPairs = rawQuery === '' ? [] : parseQuery(rawQuery);
  return { method, rawPath, path: decodeUriText(rawPath), query: indexQuery(queryPairs), queryPairs, headers };
}

/** Decodes a path or a piece of a query. As on AWS, `+` is a space in both, and a plus is written `%2B`. */
export function decodeUriText(raw: string): string {
  if (!NEEDS_DECODING.test(raw)) return raw;
  const escaped = raw.replaceAll('+', ' ').replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  try {
    return decodeURIComponent(escaped);
  } catch {
    throw invalidUri('It must be percent-encoded UTF-8, with a literal % written as %25.');
  }
}

function parseQuery(rawQuery: string): [string, string][] {
  return rawQuery
    .split('&')
    .filter((parameter) => parameter !== '')
    .map((parameter) => {
      const [name, value] = splitOnce(parameter, '=');
      return [decodeUriText(name), decodeUriText(value)];
    });
}

function indexQuery(pairs: WireRequest['queryPairs']): Map<string, string> {
  const query = new Map<string, string>();
  for (const [name, value] of pairs) {
    if (!query.has(name)) query.set(name, value);
    else if (SINGLE_PARAMETER.test(name)) {
      throw new AccessError('InvalidArgument', `The query parameter ${name} may be given only once.`, {
        fields: { ArgumentName: name },
      });
    }
  }
  return query;
}

function joinHeaders(rawHeaders: readonly string[]): Map<string, string> {
  const headers = new Map<string, string>();
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = (rawHeaders[index] ?? '').toLowerCase();
    const value = rawHeaders[index + 1] ?? '';
    const earlier = headers.get(name);
    if (earlier !== undefined && name === 'host') {
      throw new AccessError('InvalidRequest', 'A request may have only one Host header.');
    }
    headers.set(name, earlier === undefined ? value : `${earlier},${value}`);
  }
  return headers;
}

/** What comes before the first separator, and what comes after it, if anything. */
export function splitOnce(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + separator.length)];
}

function invalidUri(advice: string): AccessError {
  return new AccessError('InvalidURI', `Couldn't parse the specified URI. ${advice}`);
}
