import { decodeUriText, splitOnce } from '../../access/wire-request.ts';
import { compareKeys } from '../../catalog/key-range.ts';
import type { Tag } from '../../catalog/model.ts';
import { invalidArgument, S3Error } from '../errors.ts';
import type { Fields } from '../request.ts';
import { childNamed, childrenNamed, malformedXml, textOf, type XmlElement } from '../xml/parse.ts';
import { element, group, type Xml } from '../xml/write.ts';

export const TAGGING_HEADER = 'x-amz-tagging';

/** AWS's limits. Lengths are in UTF-16 units there too. */
export const MAX_OBJECT_TAGS = 10;
export const MAX_BUCKET_TAGS = 50;
const MAX_KEY_LENGTH = 128;
const MAX_VALUE_LENGTH = 256;

/** The header is written like a query: `colour=red&flag`. */
export function readTaggingHeader(headers: Fields): Tag[] | undefined {
  const text = headers.get(TAGGING_HEADER);
  if (!text) return undefined;
  const pairs = text.split('&').filter((pair) => pair !== '');
  const tags = pairs.map(decodePair);
  const keys = new Set(tags.map(({ key }) => key));
  if (keys.size === tags.length && !keys.has('')) return checkTags(tags, MAX_OBJECT_TAGS);
  throw invalidArgument(TAGGING_HEADER, text, `Each tag in ${TAGGING_HEADER} needs a key of its own.`);
}

export function formatTaggingHeader(tags: readonly Tag[] = []): string {
  return tags.map(({ key, value }) => `${encodeURIComponent(key)}=${encodeURIComponent(value)}`).join('&');
}

export function parseTagging(tagging: XmlElement, limit: number): Tag[] | undefined {
  const set = childNamed(tagging, 'TagSet');
  if (!set) throw malformedXml('Tagging needs its TagSet.');
  return parseTags(set, limit);
}

/** The `Tag` children of an element, in the order of their keys. Undefined if there are none. */
export function parseTags(parent: XmlElement, limit: number): Tag[] | undefined {
  const tags = childrenNamed(parent, 'Tag').map((tag) => {
    const key = textOf(tag, 'Key');
    const value = textOf(tag, 'Value');
    if (key === undefined || value === undefined) throw malformedXml('Each Tag needs its Key and its Value.');
    return { key, value };
  });
  return checkTags(tags, limit);
}

export function tagElement({ key, value }: Tag): Xml {
  return group('Tag', [element('Key', key), element('Value', value)]);
}

function decodePair(pair: string): Tag {
  const [key, value] = splitOnce(pair, '=');
  try {
    return { key: decodeUriText(key), value: decodeUriText(value) };
  } catch {
    throw invalidArgument(TAGGING_HEADER, pair, `${TAGGING_HEADER} must be a URL-encoded query, in UTF-8.`);
  }
}

function checkTags(tags: Tag[], limit: number): Tag[] | undefined {
  if (tags.length > limit) throw new S3Error('BadRequest', `There may be ${limit} tags at most.`);
  const seen = new Set<string>();
  for (const tag of tags) {
    const fault = seen.has(tag.key) ? 'Cannot provide multiple Tags with the same key.' : faultOf(tag);
    if (fault) throw new S3Error('InvalidTag', fault, { fields: { TagKey: tag.key } });
    seen.add(tag.key);
  }
  return tags.length === 0 ? undefined : tags.sort((a, b) => compareKeys(a.key, b.key));
}

function faultOf({ key, value }: Tag): string | undefined {
  if (key === '' || key.length > MAX_KEY_LENGTH) return `A tag's key has 1 to ${MAX_KEY_LENGTH} characters.`;
  if (value.length > MAX_VALUE_LENGTH) return `A tag's value has ${MAX_VALUE_LENGTH} characters at most.`;
  if (key.startsWith('aws:')) return 'Keys that begin with "aws:" are reserved.';
  return /\p{Cc}/u.test(key + value) ? 'A tag cannot hold control characters.' : undefined;
}
