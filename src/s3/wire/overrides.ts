import { isValidHeader } from '../../access/signature/effective-request.ts';
import { merge } from '../../util/merge.ts';
import { invalidArgument, S3Error } from '../errors.ts';
import type { S3Request } from '../request.ts';
import { STORED_HEADERS } from './description.ts';

const OVERRIDES = STORED_HEADERS.map((name) => ({ name, parameter: `response-${name}` }));

/** The stored headers with the request's `response-*` parameters in their place. */
export function applyOverrides(
  stored: Readonly<Record<string, string>>,
  { query, caller }: S3Request,
): Readonly<Record<string, string>> {
  if (query.size === 0) return stored;
  let headers = stored;
  for (const { name, parameter } of OVERRIDES) {
    const text = query.get(parameter);
    // GoToSocial signs an empty type for extensions that it does not know.
    if (!text) continue;
    if (caller.kind === 'anonymous') {
      throw new S3Error(
        'InvalidRequest',
        'Request specific response headers cannot be used for anonymous GET requests.',
      );
    }
    const value = Buffer.from(text).toString('latin1');
    if (!isValidHeader(name, value)) {
      throw invalidArgument(parameter, encodeURIComponent(text), 'A header cannot hold control characters.');
    }
    headers = merge(headers, { [name]: value });
  }
  return headers;
}
