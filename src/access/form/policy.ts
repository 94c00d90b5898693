import { AccessError } from '../errors.ts';
import { parseIsoTime } from '../signature/clock.ts';

type Fields = ReadonlyMap<string, string>;

/** The sizes that a file may have, both inclusive. */
export interface SizeRange {
  readonly min: number;
  readonly max: number;
}

interface Match {
  readonly operator: 'eq' | 'starts-with';
  readonly field: string;
  readonly value: string;
}

/** The signature itself, what is not meant for us, and checksums, which can only get a file refused. */
const NEEDS_NO_CONDITION = /^(?:policy|awsaccesskeyid|(?:x-amz-)?signature|x-ignore-.*|x-amz-checksum-.*)$/;

/**
 * Holds a form's fields, `bucket` among them, to its policy: every condition must be met, and every field must have
 * one. What it returns is for the caller to enforce, as the file arrives.
 */
export function enforcePolicy(encoded: string, fields: Fields, now: number): SizeRange[] {
  const { expiresAt, conditions } = parsePolicy(encoded);
  if (now >= expiresAt) throw denied('Policy expired.');

  const matches = conditions.filter((condition) => 'field' in condition);
  const failed = matches.find((match) => !isMet(match, fields.get(match.field) ?? ''));
  if (failed) {
    throw denied(`Policy Condition failed: ${JSON.stringify([failed.operator, `$${failed.field}`, failed.value])}`);
  }
  const covered = new Set(matches.map(({ field }) => field));
  const extra = [...fields.keys()].filter((name) => !covered.has(name) && !NEEDS_NO_CONDITION.test(name));
  if (extra.length > 0) throw denied(`Extra input fields: ${extra.join(', ')}`);
  return conditions.filter((condition) => 'min' in condition);
}

export async function* withinSizes(file: AsyncIterable<Buffer>, ranges: readonly SizeRange[]): AsyncGenerator<Buffer> {
  const min = Math.max(...ranges.map((range) => range.min));
  const max = Math.min(...ranges.map((range) => range.max));
  let size = 0;
  for await (const piece of file) {
    size += piece.length;
    if (size > max) {
      throw new AccessError('EntityTooLarge', 'Your proposed upload exceeds the maximum allowed size', {
        fields: { ProposedSize: String(size), MaxSizeAllowed: String(max) },
      });
    }
    yield piece;
  }
  if (size < min) {
    throw new AccessError('EntityTooSmall', 'Your proposed upload is smaller than the minimum allowed size', {
      fields: { ProposedSize: String(size), MinSizeAllowed: String(min) },
    });
  }
}

function isMet({ operator, field, value }: Match, given: string): boolean {
  if (operator === 'eq') return given === value;
  // Of `image/png, text/html` a browser would believe the last.
  const items = field === 'content-type' ? given.split(',').map((item) => item.trim()) : [given];
  return items.every((item) => item.startsWith(value));
}

function parsePolicy(encoded: string): { expiresAt: number; conditions: (Match | SizeRange)[] } {
  const { expiration, conditions, ...others } = parseDocument(encoded);
  const [unexpected] = Object.keys(others);
  if (unexpected !== undefined) throw invalid(`Unexpected: '${unexpected}'`);
  const expiresAt = typeof expiration === 'string' ? parseIsoTime(expiration) : undefined;
  if (expiresAt === undefined) throw invalid("It needs an 'expiration' such as 2030-01-01T00:00:00Z.");
  if (!Array.isArray(conditions)) throw invalid("It needs a list of 'conditions'.");
  return { expiresAt, conditions: conditions.map(parseCondition) };
}

function parseDocument(encoded: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(Buffer.from(encoded, 'base64').toString()) };
  } catch {
    throw invalid('It must be JSON, in base64.');
  }
}

function parseCondition(condition: unknown): Match | SizeRange {
  const terms: unknown[] = Array.isArray(condition) ? condition : asEquality(condition);
  const [name, first, second] = terms.map((term) => (typeof term === 'number' ? String(term) : term));
  if (terms.length === 3 && typeof name === 'string' && typeof first === 'string' && typeof second === 'string') {
    const operator = name.toLowerCase();
    if ((operator === 'eq' || operator === 'starts-with') && first.startsWith('$')) {
      return { operator, field: first.slice(1).toLowerCase(), value: second };
    }
    if (operator === 'content-length-range' && /^\d+$/.test(first) && /^\d+$/.test(second)) {
      return { min: Number(first), max: Number(second) };
    }
  }
  throw invalid(`Invalid Condition: ${JSON.stringify(condition)}`);
}

/** `{"acl": "private"}` is short for `["eq", "$acl", "private"]`. */
function asEquality(condition: unknown): unknown[] {
  const [entry, another] = typeof condition === 'object' ? Object.entries(condition ?? {}) : [];
  return entry && !another ? ['eq', `$${entry[0]}`, entry[1]] : [];
}

function invalid(detail: string): AccessError {
  return new AccessError('InvalidPolicyDocument', `Invalid Policy: ${detail}`);
}

function denied(detail: string): AccessError {
  return new AccessError('AccessDenied', `Invalid according to Policy: ${detail}`);
}
