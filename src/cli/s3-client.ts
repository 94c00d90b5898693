import { createHash, createHmac, type Hash, type Hmac } from 'node:crypto';
import * as http from 'node:http';
import { SignatureV4 } from '@smithy/signature-v4';
import { canonicalPath, canonicalQuery } from '../access/signature/canonical.ts';
import { MAX_XML_BYTES, parseXml, textOf, type XmlElement } from '../s3/xml/parse.ts';
import type { KeyPair } from '../store/key-pair.ts';

const SILENCE_MS = 30_000;
const DEFAULT_REGION = 'us-east-1';
const CONTENT_HASH = 'x-amz-content-sha256';

export interface Credentials extends KeyPair {
  sessionToken?: string | undefined;
}

export interface Call {
  method?: string;
  /** Not encoded. */
  path: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: Buffer;
}

type Signable = Parameters<SignatureV4['presign']>[0];

/** The server answered, and not with success. */
export class RefusedError extends Error {
  override readonly name = 'RefusedError';

  constructor(
    readonly status: number,
    /** Only S3's own errors have one. */
    readonly code: string | undefined,
    detail: string | undefined,
    /** Where the bucket is, if the server says so. */
    readonly region: string | undefined,
  ) {
    super(`it answered ${status} ${code ?? http.STATUS_CODES[status]}${detail ? ` (${detail})` : ''}`);
  }
}

/** Enough of an S3 client for the commands. It follows no redirect, and leaves paths and bodies as they are. */
export class S3Client {
  constructor(
    readonly origin: string,
    private readonly credentials: Credentials | undefined,
    readonly region = DEFAULT_REGION,
  ) {}

  /** The caller reads or destroys the response. */
  async send(call: Call): Promise<http.IncomingMessage> {
    const unsigned = this.signable(call);
    const { method, headers } = (await this.signer()?.sign(unsigned)) ?? unsigned;
    const response = await exchange(this.origin, { method, headers, path: targetOf(unsigned) }, call.body);
    if ((response.statusCode ?? 0) >= 300) throw await refusalIn(response);
    return response;
  }

  async read(call: Call): Promise<Buffer> {
    return readSmall(await this.send(call));
  }

  async xml(call: Call, root: string): Promise<XmlElement> {
    return parseXml(await this.read(call), root);
  }

  /** The path and query of a presigned URL. */
  async presign(call: Call, seconds: number): Promise<string> {
    const unsigned = this.signable({ ...call, headers: { [CONTENT_HASH]: 'UNSIGNED-PAYLOAD' } });
    const apart = new Set([CONTENT_HASH]);
    const options = { expiresIn: seconds, unhoistableHeaders: apart, unsignableHeaders: apart };
    return targetOf((await this.signer()?.presign(unsigned, options)) ?? unsigned);
  }

  private signable({ method = 'GET', path, query = {}, headers, body }: Call): Signable {
    const { protocol, hostname, host } = new URL(this.origin);
    return { method, protocol, hostname, path: canonicalPath(path), query, headers: { host, ...headers }, body };
  }

  private signer(): SignatureV4 | undefined {
    if (!this.credentials) return undefined;
    const { accessKey: accessKeyId, secretKey: secretAccessKey, sessionToken } = this.credentials;
    const credentials = { accessKeyId, secretAccessKey, sessionToken };
    return new SignatureV4({ service: 's3', region: this.region, credentials, sha256: Sha256, uriEscapePath: false });
  }
}

/** One request. `fetch` would normalise the path, and decode a stored Content-Encoding. */
export async function exchange(
  url: string,
  options: http.RequestOptions,
  body?: Buffer,
): Promise<http.IncomingMessage> {
  const { request } = url.startsWith('https:') ? await import('node:https') : http;
  return new Promise((resolve, reject) => {
    const sent = request(url, { ...options, timeout: SILENCE_MS }, resolve).on('error', reject);
    sent.on('timeout', () => sent.destroy(new Error(`it was silent for ${SILENCE_MS / 1000} s`)));
    sent.end(body);
  });
}

export async function readSmall(response: http.IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > MAX_XML_BYTES) throw new Error('its answer is too long');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function targetOf({ path, query = {} }: Signable): string {
  const pairs = Object.entries(query).map(([name, value]): [string, string] => [name, String(value)]);
  const signature = query['X-Amz-Signature'];
  return `${path}${pairs.length > 0 ? '?' : ''}${canonicalQuery(pairs)}${signature ? `&X-Amz-Signature=${signature}` : ''}`;
}

async function refusalIn(response: http.IncomingMessage): Promise<RefusedError> {
  const error = await readSmall(response)
    .then((body) => parseXml(body, 'Error'))
    .catch(() => undefined);
  const field = (name: string): string | undefined => error && textOf(error, name);
  const region = response.headers['x-amz-bucket-region']?.toString() ?? field('Region');
  return new RefusedError(response.statusCode ?? 0, field('Code'), field('Message'), region);
}

/** Node's hashes in the shape that the signer wants. */
class Sha256 {
  private readonly hash: Hash | Hmac;

  constructor(secret?: string | ArrayBuffer | ArrayBufferView) {
    this.hash = secret === undefined ? createHash('sha256') : createHmac('sha256', secret as string | Uint8Array);
  }

  update(data: string | ArrayBuffer | ArrayBufferView): void {
    this.hash.update(data as string | Uint8Array);
  }

  async digest(): Promise<Uint8Array> {
    return this.hash.digest();
  }
}
