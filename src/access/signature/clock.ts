import { keepingLastResult } from '../../util/last-result.ts';
import { AccessError } from '../errors.ts';

const MINUTE_MS = 60_000;
/** AWS's allowance, either way. It also bounds how long an overheard request can be replayed. */
const MAX_SKEW_MS = 15 * MINUTE_MS;
/** The latest time that a Date can hold. */
export const END_OF_TIME = 8.64e15;

const TIMESTAMP = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/;
const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/;
const HTTP_DATE = /^[A-Z][a-z]+,? .*\d\d:\d\d:\d\d /;

/** Reads SigV4's form of a time, such as `20130524T000000Z`. */
export const parseTimestamp = keepingLastResult((text: string): number | undefined => {
  if (!TIMESTAMP.test(text)) return undefined;
  const time = Date.parse(text.replace(TIMESTAMP, '$1-$2-$3T$4:$5:$6Z'));
  return Number.isNaN(time) ? undefined : time;
});

/** Reads ISO 8601 with a zone, such as `2013-05-24T00:00:00Z`. */
export function parseIsoTime(text: string): number | undefined {
  const time = ISO_TIME.test(text) ? Date.parse(text) : Number.NaN;
  return Number.isNaN(time) ? undefined : time;
}

/** Reads a date as HTTP writes it. Date.parse alone would take nearly anything for one, even `0`. */
export function parseHttpDate(text: string): number | undefined {
  // The form of C's asctime ends in the year, and would be read as local time.
  const time = HTTP_DATE.test(text) ? Date.parse(text.replace(/:\d\d \d{4}$/, '$& GMT')) : Number.NaN;
  return Number.isNaN(time) ? undefined : time;
}

export const formatTimestamp = keepingLastResult((time: number): string =>
  new Date(time).toISOString().replace(/[-:]|\.\d+/g, ''),
);

/** When a request says that it was signed. `x-amz-date` outranks `Date`, and either may have either form. */
export function signingTime(headers: ReadonlyMap<string, string>): number {
  const text = headers.get('x-amz-date') ?? headers.get('date') ?? '';
  const time = parseTimestamp(text) ?? parseHttpDate(text);
  if (time === undefined || time < 0) {
    throw new AccessError('AccessDenied', 'AWS authentication requires a valid Date or x-amz-date header');
  }
  return time;
}

export function requireRecent(signedAt: number, now: number): void {
  if (Math.abs(signedAt - now) <= MAX_SKEW_MS) return;
  throw new AccessError(
    'RequestTimeTooSkewed',
    'The difference between the request time and the current time is too large. Check both clocks.',
    {
      fields: {
        RequestTime: formatTimestamp(signedAt),
        ServerTime: new Date(now).toISOString(),
        MaxAllowedSkewMilliseconds: String(MAX_SKEW_MS),
      },
      hint: skewHint(signedAt, now),
    },
  );
}

export function requireStarted(signedAt: number, now: number): void {
  if (signedAt - now <= MAX_SKEW_MS) return;
  throw new AccessError('AccessDenied', 'Request is not valid yet', {
    fields: { ServerTime: new Date(now).toISOString() },
    hint: skewHint(signedAt, now),
  });
}

export function requireUnexpired(expiresAt: number, now: number): void {
  if (now < expiresAt) return;
  throw new AccessError('AccessDenied', 'Request has expired', {
    fields: { Expires: new Date(expiresAt).toISOString(), ServerTime: new Date(now).toISOString() },
  });
}

function skewHint(signedAt: number, now: number): string {
  const minutes = Math.round(Math.abs(signedAt - now) / MINUTE_MS);
  return `The client's clock is ${minutes} minutes off: ${signedAt > now ? 'ahead of' : 'behind'} ours`;
}
