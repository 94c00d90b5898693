import { AccessError } from '../errors.ts';
import type { WireRequest } from '../wire-request.ts';
import type { AuthenticateOptions, Authentication, Proof } from './authentication.ts';
import { canonicalHeaderValue, canonicalPath, canonicalQuery, isAmzHeader } from './canonical.ts';
import { requireRecent, requireStarted, requireUnexpired } from './clock.ts';
import { requireSecret, sha256Hex, signatureMismatch, signaturesMatch, signingKeyFor, signV4 } from './crypto.ts';
import { headersInQuery } from './effective-request.ts';
import {
  type Doubt,
  doubtAbout,
  encodingDoubt,
  findReading,
  hostDoubt,
  likelyCause,
  pathDoubt,
  presignedMethodDoubt,
  type Reading,
  transportDoubts,
} from './readings.ts';
import { parseHeaderClaim, parseQueryClaim, V4_ALGORITHM, type V4Claim } from './v4-claim.ts';

const PAYLOAD_HASH = 'x-amz-content-sha256';

export function verifyV4Header(
  request: WireRequest,
  authorization: string,
  options: AuthenticateOptions,
): Authentication {
  const claim = parseHeaderClaim(request, authorization);
  const payloadHash = request.headers.get(PAYLOAD_HASH);
  if (payloadHash === undefined) {
    throw new AccessError('InvalidRequest', `Missing required header for this request: ${PAYLOAD_HASH}`);
  }
  requireRecent(claim.signedAt, options.now);
  return { kind: 'header', ...prove(request, claim, payloadHash, [], options) };
}

export function verifyV4Query(request: WireRequest, options: AuthenticateOptions): Authentication {
  const claim = parseQueryClaim(request);
  requireStarted(claim.signedAt, options.now);
  requireUnexpired(claim.expiresAt, options.now);

  // Presigners differ on whether a declared hash takes the place of UNSIGNED-PAYLOAD. The body is held to it anyway.
  const declared = headersInQuery(request).get(PAYLOAD_HASH) ?? request.headers.get(PAYLOAD_HASH);
  const unsigned = 'UNSIGNED-PAYLOAD';
  const hashDoubt = declared === undefined || declared === unsigned ? [] : doubtAbout({ payloadHash: declared });
  const proof = prove(request, claim, unsigned, [presignedMethodDoubt(request), hashDoubt], options);
  return { kind: 'presigned', expiresAt: claim.expiresAt, ...proof };
}

function prove(
  request: WireRequest,
  claim: V4Claim,
  payloadHash: string,
  doubts: readonly Doubt[],
  options: AuthenticateOptions,
): Proof {
  const { accessKey, scope, timestamp, signedHeaders, signature } = claim;
  const signingKey = signingKeyFor(requireSecret(options.secretOf, accessKey), scope);
  requireSignedHeaders(request, signedHeaders);

  const query = canonicalQuery(request.queryPairs);
  const stringToSign = (reading: Reading): string => {
    const canonical = Buffer.from(canonicalRequest(reading, query, signedHeaders), reading.encoding);
    return `${V4_ALGORITHM}\n${timestamp}\n${scope}\n${sha256Hex(canonical)}`;
  };
  const fits = (reading: Reading): boolean => signaturesMatch(signV4(signingKey, stringToSign(reading)), signature);

  const { method, path, headers } = request;
  const received: Reading = { method, signedPath: canonicalPath(path), path, headers, payloadHash, encoding: 'latin1' };
  const allDoubts = (): Doubt[] => [
    ...doubts,
    ...transportDoubts(request, signedHeaders),
    hostDoubt(request, options.otherHosts?.() ?? []),
    pathDoubt(request, received),
    encodingDoubt(request),
  ];
  const signed = fits(received) ? received : findReading(received, allDoubts(), fits);
  if (signed === undefined) {
    // The canonical request is left out: a caller could have it echo headers that a proxy adds in confidence.
    const fields = { AWSAccessKeyId: accessKey, StringToSign: stringToSign(received) };
    throw signatureMismatch(fields, likelyCause(received, signedHeaders, fits));
  }
  return { accessKey, path: signed.path, chunkSigning: { signingKey, timestamp, scope, seedSignature: signature } };
}

function canonicalRequest(reading: Reading, query: string, signedHeaders: readonly string[]): string {
  let headers = '';
  for (const name of signedHeaders) headers += `${name}:${canonicalHeaderValue(reading.headers.get(name) ?? '')}\n`;
  return `${reading.method}\n${reading.signedPath}\n${query}\n${headers}\n${signedHeaders.join(';')}\n${reading.payloadHash}`;
}

/** An unsigned `x-amz-copy-source` would turn a presigned upload into a copy of any object that its signer can read. */
function requireSignedHeaders(request: WireRequest, signedHeaders: readonly string[]): void {
  const signed = new Set(signedHeaders);
  if (signed.size !== signedHeaders.length) {
    throw new AccessError('InvalidArgument', 'The list of signed headers may name each header only once.');
  }

  let unsigned = signed.has('host') ? [] : ['host'];
  for (const name of request.headers.keys()) {
    if (isAmzHeader(name) && name !== PAYLOAD_HASH && !signed.has(name)) unsigned.push(name);
  }
  if (unsigned.length > 0) {
    // Uploaders often repeat as a header what the signed query already says.
    const inQuery = headersInQuery(request);
    unsigned = unsigned.filter((name) => !inQuery.has(name) || inQuery.get(name) !== request.headers.get(name));
  }
  if (unsigned.length > 0) {
    throw new AccessError('AccessDenied', 'There were headers present in the request which were not signed', {
      fields: { HeadersNotSigned: unsigned.join(', ') },
      hint: `Headers were added after signing: ${unsigned.join(', ')}`,
    });
  }
}
