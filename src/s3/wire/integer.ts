import { MAX_PARTS } from '../../store/uploads.ts';
import { invalidArgument } from '../errors.ts';
import type { Fields } from '../request.ts';

const MAX_INT32 = 2 ** 31 - 1;

function parseInteger(name: string, text: string, min = 0, max = MAX_INT32): number {
  const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
  if (value >= min && value <= max) return value;
  throw invalidArgument(name, text, `${name} must be an integer between ${min} and ${max}, inclusive.`);
}

/** An empty value counts as none. */
export function readInteger(fields: Fields, name: string, min?: number, max?: number): number | undefined {
  const text = fields.get(name);
  return text ? parseInteger(name, text, min, max) : undefined;
}

export function parsePartNumber(text = ''): number {
  return parseInteger('partNumber', text, 1, MAX_PARTS);
}
