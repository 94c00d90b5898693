import { checksumAlgorithmNamed, checksumOfNothing } from '../../content/checksums.ts';
import { AccessError } from '../errors.ts';
import type { WireRequest } from '../wire-request.ts';
import type { Authentication } from './authentication.ts';

const AMZ_PARAMETER = /^x-amz-/i;
const SIGNATURE_PARAMETERS = new Set(
  ['Algorithm', 'Credential', 'Date', 'Expires', 'Signature', 'SignedHeaders'].map((name) => `X-Amz-${name}`),
);
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;

/**
 * The request to act on: its path is the one that was signed, and its headers include the `x-amz-*` that a presigner
 * moved into the query. Route and read headers from this one, and give it to `openPayload`.
 */
export function effectiveRequest(request: WireRequest, authentication: Authentication): WireRequest {
  const path = authentication.kind === 'anonymous' ? request.path : authentication.path;
  const moved = headersInQuery(request);
  if (moved.size === 0) return path === request.path ? request : { ...request, path };
  dropPlaceholderChecksum(moved);
  // The query wins, as its signer wrote it, while whoever holds the URL writes the headers.
  return { ...request, path, headers: new Map([...request.headers, ...moved]) };
}

/** The `x-amz-*` query parameters in the form of headers: lower-case names, one character per byte. */
export function headersInQuery({ query }: WireRequest): Map<string, string> {
  const headers = new Map<string, string>();
  for (const [parameter, text] of query) {
    if (SIGNATURE_PARAMETERS.has(parameter) || !AMZ_PARAMETER.test(parameter)) continue;
    const name = parameter.toLowerCase();
    const value = Buffer.from(text).toString('latin1');
    if (!isValidHeader(parameter, value) || headers.has(name)) {
      throw new AccessError(
        'InvalidArgument',
        'An x-amz-* query parameter must be given once, and be valid as an HTTP header.',
        { fields: { ArgumentName: encodeURIComponent(parameter) } },
      );
    }
    headers.set(name, value);
  }
  return headers;
}

/** For a value with one character per byte. */
export function isValidHeader(name: string, value: string): boolean {
  return HEADER_NAME.test(name) && HEADER_VALUE.test(value);
}

/** The JavaScript SDK presigns an upload before it has a body, and puts the checksum of no bytes into the URL. */
function dropPlaceholderChecksum(headers: Map<string, string>): void {
  const algorithm = checksumAlgorithmNamed(headers.get('x-amz-sdk-checksum-algorithm') ?? '');
  if (algorithm === undefined) return;
  const name = `x-amz-checksum-${algorithm.toLowerCase()}`;
  if (headers.get(name) !== checksumOfNothing(algorithm).value) return;
  headers.delete(name);
  headers.delete('x-amz-sdk-checksum-algorithm');
}
