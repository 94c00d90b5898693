// An S3 signer for requests that no SDK would send. It shares no code with the verifier.
import { createHash, createHmac } from 'node:crypto';
import { request as httpRequest, type IncomingHttpHeaders } from 'node:http';

export interface Credentials {
  accessKey: string;
  secretKey: string;
}

export interface TestRequest {
  method: string;
  /** Path and query, exactly as they go on the wire. See `escapePath`. */
  url: string;
  /** Lower-case names, `host` among them. */
  headers: Record<string, string>;
  body?: Buffer | string | undefined;
}

export interface SignOptions {
  now?: number;
  region?: string;
  service?: string;
}

export interface ChunkOptions extends SignOptions {
  chunkSize?: number;
  /** False leaves the chunks unsigned, as in STREAMING-UNSIGNED-PAYLOAD-TRAILER. */
  signed?: boolean;
  trailers?: Record<string, string>;
}

export interface RawResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** The `Code` of an XML error. */
  code: string | undefined;
}

const V2_SUBRESOURCE =
  /^(accelerate|acl|attributes|cors|delete|encryption|lifecycle|location|notification|ownershipControls|partNumber|policy.*|publicAccessBlock|requestPayment|response-.*|tagging|uploadId|uploads|version.*|website)$/;

export const sha256Hex = (data: Buffer | string) => createHash('sha256').update(data).digest('hex');

const escapeText = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

export const escapePath = (path: string) => path.split('/').map(escapeText).join('/');

const byName = ([a]: [string, string], [b]: [string, string]) => Number(a > b) - Number(a < b);

function splitUrl(url: string) {
  const [path = '', ...query] = url.split('?');
  return { path, query: [...new URLSearchParams(query.join('?'))] };
}

function withQuery(request: TestRequest, parameters: Record<string, string>): TestRequest {
  const query = Object.entries(parameters).map(([name, value]) => `${name}=${escapeText(value)}`);
  return { ...request, url: `${request.url}${request.url.includes('?') ? '&' : '?'}${query.join('&')}` };
}

export function withHeaders(request: TestRequest, headers: Record<string, string>): TestRequest {
  return { ...request, headers: { ...request.headers, ...headers } };
}

function v4Signer(credentials: Credentials, { now = Date.now(), region = 'us-east-1', service = 's3' }: SignOptions) {
  const timestamp = new Date(now).toISOString().replace(/[-:]|\.\d+/g, '');
  const scope = [timestamp.slice(0, 8), region, service, 'aws4_request'];
  let key = Buffer.from(`AWS4${credentials.secretKey}`);
  for (const part of scope) key = createHmac('sha256', key).update(part).digest();
  const hmac = (text: string) => createHmac('sha256', key).update(text).digest('hex');
  const sign = (kind: string, ...lines: string[]) =>
    hmac([`AWS4-HMAC-SHA256${kind}`, timestamp, scope.join('/'), ...lines].join('\n'));

  function signRequest(request: TestRequest, payloadHash: string) {
    const { path, query } = splitUrl(request.url);
    const pairs = query.map(([name, value]): [string, string] => [escapeText(name), escapeText(value)]).sort(byName);
    const headers = Object.entries(request.headers).sort(byName);
    const canonical = [
      request.method,
      escapePath(decodeURIComponent(path.replaceAll('+', ' '))),
      pairs.map((pair) => pair.join('=')).join('&'),
      headers.map(([name, value]) => `${name}:${value.replace(/ +/g, ' ')}\n`).join(''),
      headerNames(request),
      payloadHash,
    ];
    return sign('', sha256Hex(Buffer.from(canonical.join('\n'), 'latin1')));
  }

  return { timestamp, credential: [credentials.accessKey, ...scope].join('/'), hmac, sign, signRequest };
}

const headerNames = (request: TestRequest) => Object.keys(request.headers).sort().join(';');

/** Signs every header given, and the body's hash unless `x-amz-content-sha256` is given. */
export function signHeader(request: TestRequest, credentials: Credentials, options: SignOptions = {}): TestRequest {
  const { timestamp, credential, signRequest } = v4Signer(credentials, options);
  const payloadHash = request.headers['x-amz-content-sha256'] ?? sha256Hex(request.body ?? '');
  const dated = withHeaders(request, { 'x-amz-date': timestamp, 'x-amz-content-sha256': payloadHash });
  const signature = signRequest(dated, payloadHash);
  return withHeaders(dated, {
    authorization: `AWS4-HMAC-SHA256 Credential=${credential}, SignedHeaders=${headerNames(dated)}, Signature=${signature}`,
  });
}

export function presign(
  request: TestRequest,
  credentials: Credentials,
  options: SignOptions & { expiresIn?: number } = {},
): TestRequest {
  const { timestamp, credential, signRequest } = v4Signer(credentials, options);
  const claimed = withQuery(request, {
    'X-Amz-Algorithm': 'AWS4-HMAC-SHA256',
    'X-Amz-Credential': credential,
    'X-Amz-Date': timestamp,
    'X-Amz-Expires': String(options.expiresIn ?? 900),
    'X-Amz-SignedHeaders': headerNames(request),
  });
  return withQuery(claimed, { 'X-Amz-Signature': signRequest(claimed, 'UNSIGNED-PAYLOAD') });
}

/** Signs the headers and frames the body as `aws-chunked`. Headers given in `request` override the usual ones. */
export function signChunked(request: TestRequest, credentials: Credentials, options: ChunkOptions = {}) {
  const { chunkSize = 65_536, signed = true, now = Date.now() } = options;
  const trailers = Object.entries(options.trailers ?? {});
  const content = Buffer.from(request.body ?? '');
  const signedMode = `STREAMING-AWS4-HMAC-SHA256-PAYLOAD${trailers.length > 0 ? '-TRAILER' : ''}`;
  const headers = {
    'x-amz-content-sha256': signed ? signedMode : 'STREAMING-UNSIGNED-PAYLOAD-TRAILER',
    'x-amz-decoded-content-length': String(content.length),
    ...(trailers.length > 0 && { 'x-amz-trailer': trailers.map(([name]) => name).join(',') }),
    ...request.headers,
  };
  const head = signHeader({ ...request, headers }, credentials, { ...options, now });
  const { sign } = v4Signer(credentials, { ...options, now });

  let signature = head.headers.authorization?.slice(-64) ?? '';
  const chunkHeader = (chunk: Buffer) => {
    signature = sign('-PAYLOAD', signature, sha256Hex(''), sha256Hex(chunk));
    return `${chunk.length.toString(16)}${signed ? `;chunk-signature=${signature}` : ''}\r\n`;
  };
  const pieces: (Buffer | string)[] = [];
  for (let offset = 0; offset < content.length; offset += chunkSize) {
    const chunk = content.subarray(offset, offset + chunkSize);
    pieces.push(chunkHeader(chunk), chunk, '\r\n');
  }
  const lines = trailers.map((trailer) => trailer.join(':'));
  pieces.push(chunkHeader(Buffer.alloc(0)), ...lines.map((line) => `${line}\r\n`));
  if (signed && lines.length > 0) {
    pieces.push(`x-amz-trailer-signature:${sign('-TRAILER', signature, sha256Hex(`${lines.join('\n')}\n`))}\r\n`);
  }
  return { ...head, body: Buffer.concat([...pieces, '\r\n'].map((piece) => Buffer.from(piece))) };
}

/** The form fields that sign a browser upload's policy, which is given in base64. */
export function signPolicy(policy: string, credentials: Credentials, options: SignOptions = {}) {
  const { timestamp, credential, hmac } = v4Signer(credentials, options);
  return {
    policy,
    'x-amz-algorithm': 'AWS4-HMAC-SHA256',
    'x-amz-credential': credential,
    'x-amz-date': timestamp,
    'x-amz-signature': hmac(policy),
  };
}

function v2Signature({ method, url, headers }: TestRequest, { secretKey }: Credentials, date: string) {
  const { path, query } = splitUrl(url);
  const amz = Object.entries(headers).filter(([name]) => name.startsWith('x-amz-'));
  const subresources = query.filter(([name]) => V2_SUBRESOURCE.test(name)).sort(byName);
  const signedQuery = subresources.map(([name, value]) => (value ? `${name}=${value}` : name)).join('&');
  const lines = [method, headers['content-md5'], headers['content-type'], date];
  lines.push(...amz.sort(byName).map((header) => header.join(':')), signedQuery ? `${path}?${signedQuery}` : path);
  return createHmac('sha1', secretKey).update(lines.join('\n')).digest('base64');
}

export function signHeaderV2(request: TestRequest, credentials: Credentials, { now = Date.now() } = {}): TestRequest {
  const date = new Date(now).toUTCString();
  const authorization = `AWS ${credentials.accessKey}:${v2Signature(request, credentials, date)}`;
  return withHeaders(request, { date, authorization });
}

export function presignV2(request: TestRequest, credentials: Credentials, { now = Date.now(), expiresIn = 900 } = {}) {
  const Expires = String(Math.floor(now / 1000) + expiresIn);
  const Signature = v2Signature(request, credentials, Expires);
  return withQuery(request, { AWSAccessKeyId: credentials.accessKey, Expires, Signature });
}

/** Sends a request with its path as typed. `fetch` would resolve `..` and re-encode it. */
export function sendRaw(endpoint: string | URL, { method, url, headers, body }: TestRequest): Promise<RawResponse> {
  return new Promise((resolve, reject) => {
    const outgoing = httpRequest(endpoint, { method, path: url, headers, agent: false }, (response) => {
      response.toArray().then((pieces) => {
        const received = Buffer.concat(pieces);
        const status = response.statusCode ?? 0;
        const code = status >= 300 ? /<Code>(\w+)<\/Code>/.exec(received.toString())?.[1] : undefined;
        resolve({ status, headers: response.headers, body: received, code });
      }, reject);
    });
    // With a string for a body, Node would write the headers in its encoding too.
    outgoing.on('error', reject).end(typeof body === 'string' ? Buffer.from(body) : body);
  });
}
