import { keepingLastResult } from '../../util/last-result.ts';
import { AccessError, type AccessErrorCode } from '../errors.ts';
import type { WireRequest } from '../wire-request.ts';
import { formatTimestamp, parseTimestamp, signingTime } from './clock.ts';

export const V4_ALGORITHM = 'AWS4-HMAC-SHA256';

/** AWS's limit on the life of a presigned URL: a week. */
const MAX_EXPIRES_SECONDS = 7 * 24 * 60 * 60;
const CREDENTIAL = /^(.+)\/((\d{8})\/[^/]*\/([^/]*)\/aws4_request)$/;

// An application says the same in request after request.
const matchCredential = keepingLastResult((text: string) => CREDENTIAL.exec(text));
const splitNames = keepingLastResult((text: string): readonly string[] => text.split(';'));

export interface Credential {
  readonly accessKey: string;
  /** `<day>/<region>/s3/aws4_request`. Any region will do. */
  readonly scope: string;
}

/** What a SigV4 request says about itself: well formed, not yet verified. */
export interface V4Claim extends Credential {
  readonly timestamp: string;
  readonly signedAt: number;
  readonly signedHeaders: readonly string[];
  readonly signature: string;
}

export function parseHeaderClaim({ headers }: WireRequest, authorization: string): V4Claim {
  const code = 'AuthorizationHeaderMalformed';
  const components = authorization
    .slice(V4_ALGORITHM.length)
    .split(',')
    .map((component) => component.trim());
  const after = (start: string): string | undefined =>
    components.find((each) => each.startsWith(start))?.slice(start.length);
  const credential = after('Credential=');
  const signedHeaders = after('SignedHeaders=');
  const signature = after('Signature=');
  if (!credential || !signedHeaders || !signature || components.length !== 3) {
    throw new AccessError(
      code,
      'The authorization header is malformed; it requires three components: Credential, SignedHeaders, and Signature.',
    );
  }
  const signedAt = signingTime(headers);
  const timestamp = formatTimestamp(signedAt);
  const { accessKey, scope } = parseCredential(credential, timestamp, code);
  return { accessKey, scope, timestamp, signedAt, signedHeaders: splitNames(signedHeaders), signature };
}

export function parseQueryClaim({ query }: WireRequest): V4Claim & { readonly expiresAt: number } {
  const code = 'AuthorizationQueryParametersError';
  const required = (name: string): string => {
    const value = query.get(name);
    if (!value) throw new AccessError(code, `Query-string authentication version 4 requires the ${name} parameter.`);
    return value;
  };

  if (required('X-Amz-Algorithm') !== V4_ALGORITHM) {
    throw new AccessError(code, `X-Amz-Algorithm only supports "${V4_ALGORITHM}".`);
  }
  const timestamp = required('X-Amz-Date');
  const signedAt = parseTimestamp(timestamp);
  if (signedAt === undefined) throw new AccessError(code, 'X-Amz-Date must have the form 20130524T000000Z.');
  const expires = required('X-Amz-Expires');
  if (!/^\d+$/.test(expires) || Number(expires) > MAX_EXPIRES_SECONDS) {
    throw new AccessError(code, `X-Amz-Expires must be a number of seconds from 0 to ${MAX_EXPIRES_SECONDS}, a week.`);
  }

  const { accessKey, scope } = parseCredential(required('X-Amz-Credential'), timestamp, code);
  return {
    accessKey,
    scope,
    timestamp,
    signedAt,
    expiresAt: signedAt + Number(expires) * 1000,
    signedHeaders: splitNames(required('X-Amz-SignedHeaders')),
    signature: required('X-Amz-Signature'),
  };
}

/** `code` is the error for a malformed credential, which AWS names after the place where it was found. */
export function parseCredential(credential: string, timestamp: string, code: AccessErrorCode): Credential {
  const [, accessKey, scope, day, service] = matchCredential(credential) ?? [];
  if (accessKey === undefined || scope === undefined) {
    throw new AccessError(code, 'The credential must have the form <access key>/YYYYMMDD/<region>/s3/aws4_request.');
  }
  if (service !== 's3') throw new AccessError(code, 'The credential is for another service. This endpoint is "s3".');
  if (day !== timestamp.slice(0, 8)) {
    throw new AccessError(code, `The credential's date, ${day}, is not the day of the request, ${timestamp}.`);
  }
  return { accessKey, scope };
}
