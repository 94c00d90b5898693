import { AccessError } from '../errors.ts';
import type { WireRequest } from '../wire-request.ts';
import type { AuthenticateOptions, Authentication, Proof } from './authentication.ts';
import { compareText, isAmzHeader } from './canonical.ts';
import { END_OF_TIME, requireRecent, requireUnexpired, signingTime } from './clock.ts';
import { requireSecret, signatureMismatch, signaturesMatch, signV2 } from './crypto.ts';
import { headersInQuery } from './effective-request.ts';
import {
  type Doubt,
  doubtAbout,
  encodingDoubt,
  findReading,
  likelyCause,
  pathDoubt,
  presignedMethodDoubt,
  type Reading,
} from './readings.ts';

/** V2 signs only these parameters. One that selects an operation and is missing here could be added to a signed URL. */
const SIGNED_PARAMETERS: ReadonlySet<string> = new Set(
  `accelerate acl analytics attributes cors delete encryption intelligent-tiering inventory legal-hold lifecycle
  location logging metrics notification object-lock ownershipControls partNumber policy policyStatus publicAccessBlock
  replication requestPayment response-cache-control response-content-disposition response-content-encoding
  response-content-language response-content-type response-expires restore retention select select-type tagging
  torrent uploadId uploads versionId versioning versions website`.split(/\s+/),
);

const AUTHORIZATION = /^AWS (.+):([^:]+)$/;
const BUCKET_ONLY = /^\/[^/]+$/;

interface V2Claim {
  readonly accessKey: string;
  readonly signature: string;
  /** The fourth line of the signed text: the Date header, or when a URL expires. */
  readonly dateLine: string;
}

export function verifyV2Header(
  request: WireRequest,
  authorization: string,
  options: AuthenticateOptions,
): Authentication {
  const [, accessKey, signature] = AUTHORIZATION.exec(authorization) ?? [];
  if (accessKey === undefined || signature === undefined) {
    throw new AccessError('InvalidArgument', 'AWS authorization header is invalid. Expected AwsAccessKeyId:signature', {
      fields: { ArgumentName: 'Authorization' },
    });
  }
  // The time is read from the very headers that are verified, or an old date in the query could cover for a new one.
  const headers = signedHeaders(request);
  requireRecent(signingTime(headers), options.now);
  const dateLine = headers.has('x-amz-date') ? '' : (headers.get('date') ?? '');
  return { kind: 'header', ...prove(request, headers, { accessKey, signature, dateLine }, [], options) };
}

/** As on AWS, a V2 URL may last longer than a week: its expiry is a signed point in time, with no start to measure from. */
export function verifyV2Query(request: WireRequest, options: AuthenticateOptions): Authentication {
  const accessKey = request.query.get('AWSAccessKeyId');
  // Base64 has no spaces, so each is a plus that was left unescaped.
  const signature = request.query.get('Signature')?.replaceAll(' ', '+');
  const expires = request.query.get('Expires');
  if (!accessKey || !signature || !expires) {
    throw new AccessError(
      'AccessDenied',
      'Query-string authentication requires the Signature, Expires and AWSAccessKeyId parameters',
    );
  }
  if (!/^\d+$/.test(expires)) throw new AccessError('AccessDenied', 'Expires must be in seconds since the epoch.');
  const expiresAt = Math.min(Number(expires) * 1000, END_OF_TIME);
  requireUnexpired(expiresAt, options.now);

  const claim = { accessKey, signature, dateLine: expires };
  const proof = prove(request, signedHeaders(request), claim, [presignedMethodDoubt(request)], options);
  return { kind: 'presigned', expiresAt, ...proof };
}

/** `x-amz-*` in the query will be obeyed as headers, so they are signed as headers. */
function signedHeaders(request: WireRequest): Map<string, string> {
  return new Map([...request.headers, ...headersInQuery(request)]);
}

function prove(
  request: WireRequest,
  headers: ReadonlyMap<string, string>,
  { accessKey, signature, dateLine }: V2Claim,
  doubts: readonly Doubt[],
  { secretOf, virtualHostBucket }: AuthenticateOptions,
): Proof {
  const secret = requireSecret(secretOf, accessKey);
  const amzLines = [...headers]
    .filter(([name]) => isAmzHeader(name))
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, value]) => `${name}:${value}\n`);
  const headerLines = [headers.get('content-md5'), headers.get('content-type'), dateLine, amzLines.join('')].join('\n');
  const bucket = virtualHostBucket === undefined ? '' : `/${virtualHostBucket}`;
  const subresources = Buffer.from(signedQuery(request));
  const fits = ({ method, signedPath, encoding }: Reading): boolean => {
    const start = Buffer.from(`${method}\n${headerLines}${bucket}${signedPath}`, encoding);
    return signaturesMatch(signV2(secret, Buffer.concat([start, subresources])), signature);
  };

  const { method, rawPath, path } = request;
  const received: Reading = { method, signedPath: rawPath, path, headers, payloadHash: '', encoding: 'latin1' };
  // botocore signs a bucket's path with a closing slash that it does not send.
  const slashDoubt = bucket === '' && BUCKET_ONLY.test(path) ? doubtAbout({ signedPath: `${rawPath}/` }) : [];
  const allDoubts = (): Doubt[] => [
    ...doubts,
    [...pathDoubt(request, received), ...slashDoubt],
    encodingDoubt(request),
  ];
  const signed = fits(received) ? received : findReading(received, allDoubts(), fits);
  if (signed === undefined) throw signatureMismatch({ AWSAccessKeyId: accessKey }, likelyCause(received, [], fits));
  return { accessKey, path: signed.path, chunkSigning: undefined };
}

function signedQuery({ queryPairs }: WireRequest): string {
  const parameters = queryPairs
    .filter(([name]) => SIGNED_PARAMETERS.has(name))
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, value]) => (value === '' ? name : `${name}=${value}`));
  return parameters.length === 0 ? '' : `?${parameters.join('&')}`;
}
