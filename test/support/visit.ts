import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import { sha256 } from './digests.ts';
import { lookup } from './loopback.ts';

/** Compared in place of the bytes, of which a failure would print megabytes. */
export const digest = (bytes: Uint8Array | string = '') => sha256(bytes);

/** One request with no key, to loopback whatever the host. Unlike `fetch`, it leaves `..` and encodings alone. */
export async function visit(url: string, { body, ...options }: RequestOptions & { body?: Buffer | string } = {}) {
  const { origin, protocol } = new URL(url);
  const path = url.slice(origin.length);
  const request = (protocol === 'https:' ? https : http).request(origin, { path, lookup, agent: false, ...options });
  if (request.hasHeader('expect')) request.once('continue', () => request.end(body));
  else request.end(body);
  // A server that refuses a body may hang up on it. Only the answer counts.
  request.on('error', () => {});
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  const bytes = Buffer.concat(await response.toArray());
  request.destroy();
  return { status: response.statusCode, headers: response.headers, bytes, digest: digest(bytes) };
}
