import type { Listing, ListQuery } from '../../store/listing.ts';
import { invalidArgument } from '../errors.ts';
import type { Fields } from '../request.ts';
import { element, group, type Xml } from '../xml/write.ts';
import { readInteger } from './integer.ts';

/** AWS's default and largest page. */
export const PAGE_SIZE = 1000;

/** What all listings of keys have in common. */
export interface ListRequest extends ListQuery {
  /** The page size as asked for, which is echoed even where it is more than we give. */
  readonly requestedLimit: number;
  readonly encodingType: 'url' | undefined;
}

export function readListRequest(query: Fields, limitName: string, after: string): ListRequest {
  const encodingType = query.get('encoding-type');
  if (encodingType !== undefined && encodingType !== 'url') {
    throw invalidArgument('encoding-type', encodingType, 'Invalid Encoding Method specified in Request');
  }
  const requestedLimit = readInteger(query, limitName) ?? PAGE_SIZE;
  return {
    prefix: query.get('prefix') ?? '',
    delimiter: query.get('delimiter') ?? '',
    after,
    limit: Math.min(requestedLimit, PAGE_SIZE),
    requestedLimit,
    encodingType,
  };
}

/** An element that holds a key or a piece of one. A space becomes `%20`, which every kind of decoder reads right. */
export function keyElement({ encodingType }: ListRequest, name: string, key: string | undefined): Xml {
  return element(name, encodingType && key ? encodeURIComponent(key).replaceAll('%2F', '/') : key);
}

export function pageElements(list: ListRequest, { next }: Listing<unknown>): Xml[] {
  return [
    keyElement(list, 'Prefix', list.prefix),
    keyElement(list, 'Delimiter', list.delimiter || undefined),
    element('EncodingType', list.encodingType),
    element('IsTruncated', next !== undefined),
  ];
}

export function commonPrefixElements(list: ListRequest, { commonPrefixes }: Listing<unknown>): Xml[] {
  return commonPrefixes.map((prefix) => group('CommonPrefixes', [keyElement(list, 'Prefix', prefix)]));
}

export function continuationToken(after: string | undefined): string | undefined {
  return after === undefined ? undefined : Buffer.from(after).toString('base64url');
}

/** Where the request's token says to go on, if it has one. */
export function readContinuation(query: Fields): string | undefined {
  const token = query.get('continuation-token');
  if (!token) return undefined;
  const after = Buffer.from(token, 'base64url').toString();
  if (continuationToken(after) === token) return after;
  throw invalidArgument('continuation-token', token, 'The continuation token provided is incorrect');
}
