import { canAnyoneRead } from '../access/authorize.ts';
import type { Bucket, StoredObject } from '../catalog/model.ts';
import { preflightHeaders } from '../delivery/browser-headers.ts';
import { CORS_VARY, corsHeaders } from '../delivery/cors.ts';
import type { Store } from '../store/store.ts';
import { S3Error } from './errors.ts';
import type { S3Request } from './request.ts';
import { emptyResponse, type S3Response } from './response.ts';
import type { Target } from './wire/target.ts';

type Request = Pick<S3Request, 'method' | 'headers'>;

/**
 * Puts a bucket's CORS rules, if it has any, in the place of the open default. A public object keeps the default, so
 * that a cache holds one copy of it, which every page can use.
 */
export function withCors(response: S3Response, request: Request, bucket?: Bucket, object?: StoredObject): S3Response {
  const rules = bucket?.settings.cors;
  if (!rules) return response;
  const isOpen = 'access-control-allow-origin' in response.headers;
  if (isOpen && object && canAnyoneRead(bucket, object)) return response;
  const others = Object.entries(response.headers).filter(([name]) => !name.startsWith('access-control-'));
  const allowed = corsHeaders(rules, request.method, request.headers);
  const vary = response.headers.vary ? `${response.headers.vary}, ${CORS_VARY}` : CORS_VARY;
  return { ...response, headers: { ...Object.fromEntries(others), ...allowed, vary } };
}

/** A browser asks without credentials, so the answer must not depend on what exists, unless anyone may read that. */
export function answerPreflight({ method, headers }: Request, target: Target, store: Store): S3Response {
  if (!headers.has('origin') || !headers.has('access-control-request-method')) {
    throw new S3Error('BadRequest', 'OPTIONS needs the headers Origin and Access-Control-Request-Method.');
  }
  const bucket = store.buckets.find(target.bucket);
  const rules = bucket?.settings.cors;
  const byRule = rules && corsHeaders(rules, method, headers);
  if (byRule) return emptyResponse({ ...byRule, vary: CORS_VARY });

  const object = rules && store.objects.find(target);
  const byDefault = (!rules || (object && canAnyoneRead(bucket, object))) && preflightHeaders(headers);
  if (byDefault) return emptyResponse(rules ? { ...byDefault, vary: CORS_VARY } : byDefault);
  throw new S3Error(
    'AccessForbidden',
    'CORSResponse: This CORS request is not allowed. No CORS rule of the bucket fits its origin, method and headers.',
  );
}
