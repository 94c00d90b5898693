const LAST_CODE_POINT = 0x10ffff;
const LAST_BEFORE_SURROGATES = 0xd7ff;
const FIRST_AFTER_SURROGATES = 0xe000;

/** SQLite sorts every blob after every text. */
const AFTER_ALL_KEYS = Buffer.alloc(0);

/** A position between keys, to be bound in a comparison with a key column. */
export type KeyBound = string | Buffer;

/** The first possible key after this one. */
export function justAfter(key: string): string {
  return `${key}\0`;
}

/** The first position after every key with this prefix. Ranges are used because LIKE would see wildcards in it. */
export function endOfPrefix(prefix: string): KeyBound {
  const points = Array.from(prefix, (character) => character.codePointAt(0) ?? 0);
  let last = points.pop();
  while (last === LAST_CODE_POINT) last = points.pop();
  if (last === undefined) return AFTER_ALL_KEYS;
  return String.fromCodePoint(...points, last === LAST_BEFORE_SURROGATES ? FIRST_AFTER_SURROGATES : last + 1);
}

/** In UTF-8 byte order. JavaScript's own comparison puts emoji before U+E000 to U+FFFF. */
export function compareKeys(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
