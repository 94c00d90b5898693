import { preflightHeaders } from '../delivery/browser-headers.ts';
import { S3Error } from './errors.ts';
import type { Fields } from './request.ts';
import { emptyResponse, type S3Response } from './response.ts';

/** A browser asks without credentials, so the answer must not depend on what exists. */
export function answerPreflight(headers: Fields): S3Response {
  if (!headers.has('origin') || !headers.has('access-control-request-method')) {
    throw new S3Error('BadRequest', 'OPTIONS needs the headers Origin and Access-Control-Request-Method.');
  }
  const allowed = preflightHeaders(headers);
  if (!allowed) throw new S3Error('AccessForbidden', 'CORSResponse: This CORS request is not allowed.');
  return emptyResponse(allowed);
}
