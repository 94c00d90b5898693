import { decodeUriText, type WireRequest } from '../wire-request.ts';
import { canonicalPath } from './canonical.ts';

/**
 * One guess at what a client signed. The first is the request as it came. The others undo what proxies do, and each
 * means the same as the request that we will carry out, so a signature over any of them proves it.
 */
export interface Reading {
  readonly method: string;
  /** The path as written into the signed text. */
  readonly signedPath: string;
  /** What that path means, decoded. */
  readonly path: string;
  readonly headers: ReadonlyMap<string, string>;
  readonly payloadHash: string;
  /** How header text became the bytes that were signed. */
  readonly encoding: 'latin1' | 'utf8';
}

type Change = (reading: Reading) => Reading;

/** The other values that one part of a request may have had. */
export type Doubt = readonly Change[];

/** Each costs a hash and an HMAC, which anyone who knows an access key can make us spend. */
const MAX_READINGS = 64;
const MAX_SLASHES_TRIED = 8;

/** Headers that say nothing about the object, with the values that clients sign. Proxies drop or replace them. */
const TRANSPORT_HEADERS: ReadonlyMap<string, readonly string[]> = new Map([
  ['accept-encoding', ['identity', 'gzip', 'gzip, deflate', '']],
  ['connection', ['keep-alive', 'Keep-Alive', 'close']],
  ['expect', ['100-continue', '100-Continue']],
  ['te', ['trailers']],
  ['transfer-encoding', ['chunked']],
]);

const NON_ASCII = /[\x80-\xff]/;
/** One port and no more: without its last port, `name:1:2` would be a host that means another bucket. */
const HOST_WITH_PORT = /^(\[.*\]|[^:]*):\d+$/;
const PROXY_HEADERS = ['x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto', 'x-real-ip', 'forwarded', 'via'];

/** The first other reading that fits, trying those with the fewest changes first. */
export function findReading(
  received: Reading,
  doubts: readonly Doubt[],
  fits: (reading: Reading) => boolean,
): Reading | undefined {
  const open = doubts.filter((doubt) => doubt.length > 0);
  let tried = 0;
  for (let changes = 1; changes <= open.length; changes++) {
    for (const reading of withChanges(received, open, changes)) {
      if (fits(reading)) return reading;
      if (++tried === MAX_READINGS) return undefined;
    }
  }
  return undefined;
}

function* withChanges(reading: Reading, doubts: readonly Doubt[], changes: number): Generator<Reading> {
  if (changes === 0) {
    yield reading;
    return;
  }
  for (const [index, doubt] of doubts.entries()) {
    for (const change of doubt) yield* withChanges(change(reading), doubts.slice(index + 1), changes - 1);
  }
}

export function doubtAbout(...alternatives: Partial<Reading>[]): Doubt {
  return alternatives.map((alternative) => (reading) => ({ ...reading, ...alternative }));
}

/** Fetchers probe a presigned GET with HEAD, which shows less. The reverse would unlock the body. */
export function presignedMethodDoubt({ method }: WireRequest): Doubt {
  return method === 'HEAD' ? doubtAbout({ method: 'GET' }) : [];
}

/** Some clients sign the path as they send it, and a proxy that decodes paths passes `%2B` on as `+`. */
export function pathDoubt({ rawPath, path }: WireRequest, received: Reading): Doubt {
  const withPluses = decodeUriText(rawPath.replaceAll('+', '%2B'));
  const meanings = new Map([
    [rawPath, path],
    [canonicalPath(path), path],
    [canonicalPath(withPluses), withPluses],
  ]);
  meanings.delete(received.signedPath);
  return doubtAbout(...[...meanings].map(([signedPath, meaning]) => ({ signedPath, path: meaning })));
}

/** Node and Python clients send `é` in a header as one byte, but sign it as two. */
export function encodingDoubt({ rawPath, headers }: WireRequest): Doubt {
  // Raw bytes in the path would be re-encoded too, and then name another key.
  if (NON_ASCII.test(rawPath)) return [];
  return [...headers.values()].some((value) => NON_ASCII.test(value)) ? doubtAbout({ encoding: 'utf8' }) : [];
}

export function hostDoubt({ headers }: WireRequest, otherHosts: readonly string[]): Doubt {
  const hosts = [...otherHosts, headers.get('host') ?? ''];
  const names = hosts.map((host) => host.replace(HOST_WITH_PORT, '$1'));
  // Anyone can write X-Forwarded-Port, but no port changes which bucket a name means.
  const ports = [headers.get('x-forwarded-port') ?? '', '443', '80'].filter((port) => /^\d+$/.test(port));
  const withPorts = ports.flatMap((port) => names.map((name) => `${name}:${port}`));
  return headerDoubt(headers, 'host', [...hosts, ...names, ...withPorts]);
}

export function transportDoubts({ headers }: WireRequest, signedHeaders: readonly string[]): Doubt[] {
  return signedHeaders.map((name) => headerDoubt(headers, name, originalValues(headers, name)));
}

function originalValues(headers: WireRequest['headers'], name: string): readonly string[] {
  if (name === 'content-length' && !headers.has(name)) {
    // A signed length limits an upload, so it can be assumed only where the body is held to it.
    return headers.has('transfer-encoding') ? [] : ['0'];
  }
  if (name === 'content-encoding' && !headers.has(name)) return ['aws-chunked'];
  return TRANSPORT_HEADERS.get(name) ?? [];
}

function headerDoubt(headers: WireRequest['headers'], name: string, values: readonly string[]): Doubt {
  return [...new Set(values)]
    .filter((value) => value !== (headers.get(name) ?? ''))
    .map((value) => (reading) => ({ ...reading, headers: new Map(reading.headers).set(name, value) }));
}

/** For the log: why no reading fitted. The readings tried here mean another request, so they are never accepted. */
export function likelyCause(
  received: Reading,
  signedHeaders: readonly string[],
  fits: (reading: Reading) => boolean,
): string {
  const { method, signedPath, headers } = received;
  if (method === 'GET' && fits({ ...received, method: 'HEAD' })) {
    return 'HEAD became GET on the way, as in a caching proxy. For nginx, set "proxy_cache_convert_head off"';
  }
  if (method !== 'GET' && fits({ ...received, method: 'GET' })) {
    return `The request was signed as GET but sent as ${method}`;
  }
  for (const { index } of [...signedPath.matchAll(/\//g)].slice(0, MAX_SLASHES_TRIED)) {
    if (fits({ ...received, signedPath: `${signedPath.slice(0, index)}/${signedPath.slice(index)}` })) {
      return 'Slashes in the path were merged on the way. Make the proxy pass the path unchanged';
    }
  }

  const lost = signedHeaders.filter((name) => !headers.has(name) && !TRANSPORT_HEADERS.has(name));
  if (lost.length > 0) return `Signed headers did not arrive, so a proxy may have dropped them: ${lost.join(', ')}`;
  if (!signedHeaders.includes('host') || !PROXY_HEADERS.some((name) => headers.has(name))) {
    return 'The secret key is probably wrong';
  }
  const host = headers.get('host') ?? '';
  const fault = HOST_WITH_PORT.test(host)
    ? 'the proxy replaced Host'
    : 'Host lost its port or was replaced in the proxy';
  return `The secret key is wrong, or ${fault}: it arrived as "${host}"`;
}
