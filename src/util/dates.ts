import { keepingLastResult } from './last-result.ts';

// `Date` formats through printf, which is a tenth of the work of a listing. Here it formats only the day.

const DAY_MS = 86_400_000;
const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, '0'));

const isoDay = keepingLastResult((day: number): string => new Date(day * DAY_MS).toISOString().slice(0, -13));
const httpDay = keepingLastResult((day: number): string => new Date(day * DAY_MS).toUTCString().slice(0, -12));

/** `2013-05-24T00:00:00.000Z`, in whole seconds. */
export function isoSeconds(time: number): string {
  const day = Math.floor(time / DAY_MS);
  return `${isoDay(day)}${clock(time - day * DAY_MS)}.000Z`;
}

/** `Fri, 24 May 2013 00:00:00 GMT` */
export function httpDate(time: number): string {
  const day = Math.floor(time / DAY_MS);
  return `${httpDay(day)}${clock(time - day * DAY_MS)} GMT`;
}

function clock(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  return `${TWO_DIGITS[Math.floor(minutes / 60)]}:${TWO_DIGITS[minutes % 60]}:${TWO_DIGITS[seconds % 60]}`;
}
