import { AccessError } from '../errors.ts';
import type { WireRequest } from '../wire-request.ts';
import { ANONYMOUS, type AuthenticateOptions, type Authentication } from './authentication.ts';
import { verifyV2Header, verifyV2Query } from './v2.ts';
import { verifyV4Header, verifyV4Query } from './v4.ts';

export { ANONYMOUS, type AuthenticateOptions, type Authentication } from './authentication.ts';

/** The only source of an identity. Credentials that are present but wrong throw: they never count as anonymous. */
export function authenticate(request: WireRequest, options: AuthenticateOptions): Authentication {
  const authorization = awsAuthorization(request);
  const isV4Query = hasV4Query(request);
  const isV2Query = hasV2Query(request);
  if (Number(authorization !== undefined) + Number(isV4Query) + Number(isV2Query) > 1) {
    throw new AccessError(
      'InvalidArgument',
      'Only one auth mechanism allowed; only the X-Amz-Algorithm query parameter, Signature query string parameter or the Authorization header should be specified',
      { fields: { ArgumentName: 'Authorization' } },
    );
  }

  if (isV4Query) return verifyV4Query(request, options);
  if (isV2Query) return verifyV2Query(request, options);
  if (authorization === undefined) return ANONYMOUS;
  if (authorization.startsWith('AWS4-HMAC-SHA256 ')) return verifyV4Header(request, authorization, options);
  if (authorization.startsWith('AWS ')) return verifyV2Header(request, authorization, options);
  throw new AccessError('InvalidArgument', 'Unsupported Authorization Type. Sign with AWS4-HMAC-SHA256.', {
    fields: { ArgumentName: 'Authorization' },
  });
}

/** Where a request carries credentials, true or not. With authentication off, this still tells an SDK from a browser. */
export function claimedKind(request: WireRequest): Authentication['kind'] {
  if (awsAuthorization(request) !== undefined) return 'header';
  return hasV4Query(request) || hasV2Query(request) ? 'presigned' : 'anonymous';
}

/** Other schemes are meant for someone else: a fediverse server's HTTP signature, or a proxy's basic auth. */
function awsAuthorization({ headers }: WireRequest): string | undefined {
  const authorization = headers.get('authorization');
  return authorization?.startsWith('AWS') ? authorization : undefined;
}

function hasV4Query({ query }: WireRequest): boolean {
  return query.has('X-Amz-Algorithm') || query.has('X-Amz-Credential') || query.has('X-Amz-Signature');
}

/** `Signature` and `Expires` alone do not count: CDNs sign their own URLs with those names. */
function hasV2Query({ query }: WireRequest): boolean {
  return query.has('AWSAccessKeyId');
}
