import { compareKeys, endOfPrefix, justAfter, type KeyBound } from '../catalog/key-range.ts';

export interface ListQuery {
  prefix: string;
  /** Empty for none. */
  delimiter: string;
  /** List what sorts after this key or common prefix. Empty to start at the beginning. */
  after: string;
  limit: number;
}

export interface Listing<Entry> {
  entries: Entry[];
  commonPrefixes: string[];
  /** Present when there is more: the last key or common prefix listed, to be passed as `after`. */
  next: string | undefined;
}

/** Rows in key order, from `from` up to but not including `to`. */
export type RangeReader<Entry> = (from: KeyBound, to: KeyBound, limit: number) => Entry[];

/**
 * One page of keys, with those that share a prefix up to the delimiter rolled into one. The cost follows the page and
 * not the bucket, since the keys under a common prefix are skipped by seeking.
 *
 * `start` is for entries that share a key, where a page may have to begin at `after` itself.
 */
export function listPage<Entry extends { key: string }>(
  query: ListQuery,
  read: RangeReader<Entry>,
  start: string = justAfter(query.after),
): Listing<Entry> {
  const listing: Listing<Entry> = { entries: [], commonPrefixes: [], next: undefined };
  const to = endOfPrefix(query.prefix);
  let from = firstPosition(query, start);
  let room = query.limit;
  let last: string | undefined;

  while (room > 0) {
    // One row beyond the page tells whether there is more.
    const { entries, commonPrefix } = readUpToCommonPrefix(query, (limit) => read(from, to, limit), room + 1);
    const isTruncated = entries.length + (commonPrefix === undefined ? 0 : 1) > room;
    listing.entries.push(...entries.slice(0, room));
    last = entries.slice(0, room).at(-1)?.key ?? last;
    if (isTruncated) return { ...listing, next: last };
    if (commonPrefix === undefined) return listing;

    listing.commonPrefixes.push(commonPrefix);
    last = commonPrefix;
    from = endOfPrefix(commonPrefix);
    room -= entries.length + 1;
  }
  return read(from, to, 1).length > 0 ? { ...listing, next: last } : listing;
}

function firstPosition(query: ListQuery, start: string): KeyBound {
  if (compareKeys(query.after, query.prefix) < 0) return query.prefix;
  // A common prefix sorts before the keys under it, so one that holds the marker is already behind us.
  const commonPrefix = query.after.startsWith(query.prefix) ? commonPrefixOf(query.after, query) : undefined;
  return commonPrefix === undefined ? start : endOfPrefix(commonPrefix);
}

/** Asks for a growing number of rows, since all that follow the first one under a common prefix are wasted. */
function readUpToCommonPrefix<Entry extends { key: string }>(
  query: ListQuery,
  read: (limit: number) => Entry[],
  limit: number,
): { entries: Entry[]; commonPrefix?: string } {
  for (let count = query.delimiter === '' ? limit : 1; ; count = Math.min(count * 8, limit)) {
    const rows = read(count);
    for (const [index, { key }] of rows.entries()) {
      const commonPrefix = commonPrefixOf(key, query);
      if (commonPrefix !== undefined) return { entries: rows.slice(0, index), commonPrefix };
    }
    if (rows.length < count || count === limit) return { entries: rows };
  }
}

function commonPrefixOf(key: string, { prefix, delimiter }: ListQuery): string | undefined {
  const index = delimiter === '' ? -1 : key.indexOf(delimiter, prefix.length);
  return index < 0 ? undefined : key.slice(0, index + delimiter.length);
}
