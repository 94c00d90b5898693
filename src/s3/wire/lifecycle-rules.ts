import { randomUUID } from 'node:crypto';
import { parseIsoTime } from '../../access/signature/clock.ts';
import type { LifecycleRule } from '../../catalog/model.ts';
import { DAY_MS } from '../../store/lifecycle.ts';
import { invalidArgument, notImplemented, S3Error } from '../errors.ts';
import { timeElement } from '../xml/common.ts';
import { childNamed, integerOf, malformedXml, requireOnly, textOf, type XmlElement } from '../xml/parse.ts';
import { element, group, NOTHING, type Xml } from '../xml/write.ts';
import { MAX_OBJECT_TAGS, parseTags, tagElement } from './tags.ts';

/** AWS's limits. */
const MAX_RULES = 1000;
const MAX_ID_LENGTH = 255;
/** Ours. The rules are read with their bucket on every request. */
const MAX_BYTES = 256 * 1024;
/** Keeps every expiry a date that HTTP can write. */
const MAX_DAYS = 1_000_000;

const CRITERIA = ['Prefix', 'Tag', 'ObjectSizeGreaterThan', 'ObjectSizeLessThan'];
const ACTIONS = ['Expiration', 'AbortIncompleteMultipartUpload', 'NoncurrentVersionExpiration'];

type Filter = Pick<LifecycleRule, 'prefix' | 'hasBarePrefix' | 'tags' | 'largerThan' | 'smallerThan'>;

/** Whatever is not understood is refused: to overlook a part of a filter would delete too much. */
export function parseLifecycleRules(root: XmlElement): LifecycleRule[] {
  requireOnly(root, ['Rule']);
  const rules = root.children.map(parseRule);
  if (rules.length === 0 || rules.length > MAX_RULES) throw malformedXml(`It needs 1 to ${MAX_RULES} Rules.`);
  const repeated = rules.find(({ id }, index) => rules.findIndex((rule) => rule.id === id) < index);
  if (repeated)
    throw invalidArgument('ID', repeated.id, 'Rule ID must be unique. Found same ID for more than one rule');
  if (JSON.stringify(rules).length <= MAX_BYTES) return rules;
  throw new S3Error('MaxMessageLengthExceeded', `A bucket's lifecycle rules may take ${MAX_BYTES} bytes at most.`);
}

export function lifecycleRuleElement(rule: LifecycleRule): Xml {
  return group('Rule', [
    element('ID', rule.id),
    rule.hasBarePrefix ? element('Prefix', rule.prefix) : filterElement(rule),
    element('Status', rule.isEnabled ? 'Enabled' : 'Disabled'),
    groupIfAny('Expiration', [
      element('Days', rule.expireDays),
      rule.expireAt === undefined ? NOTHING : timeElement('Date', rule.expireAt),
      element('ExpiredObjectDeleteMarker', rule.expireDeleteMarkers),
    ]),
    groupIfAny('NoncurrentVersionExpiration', [
      element('NoncurrentDays', rule.noncurrentDays),
      element('NewerNoncurrentVersions', rule.noncurrentKept),
    ]),
    groupIfAny('AbortIncompleteMultipartUpload', [element('DaysAfterInitiation', rule.abortDays)]),
  ]);
}

function parseRule(rule: XmlElement): LifecycleRule {
  if (rule.children.some(({ name }) => name.endsWith('Transition'))) {
    throw notImplemented('lifecycle transitions, since all storage classes are kept alike');
  }
  requireOnly(rule, ['ID', 'Status', 'Prefix', 'Filter', ...ACTIONS]);
  const id = textOf(rule, 'ID') || randomUUID();
  if (id.length > MAX_ID_LENGTH) throw invalidArgument('ID', id, `An ID has ${MAX_ID_LENGTH} characters at most.`);
  const status = textOf(rule, 'Status');
  if (status !== 'Enabled' && status !== 'Disabled') throw malformedXml('The Status is Enabled or Disabled.');
  if (!ACTIONS.some((name) => childNamed(rule, name))) {
    throw new S3Error('InvalidRequest', 'At least one action needs to be specified in a rule');
  }

  const filter = parseFilter(rule);
  const expiration = action(rule, 'Expiration', ['Days', 'Date', 'ExpiredObjectDeleteMarker']);
  if (expiration && expiration.children.length > 1) throw malformedXml('An Expiration has only one element.');
  const abort = action(rule, 'AbortIncompleteMultipartUpload', ['DaysAfterInitiation']);
  if (abort && (filter.tags ?? filter.largerThan ?? filter.smallerThan) !== undefined) {
    throw new S3Error('InvalidRequest', 'AbortIncompleteMultipartUpload cannot be specified with tags or sizes.');
  }
  const noncurrent = action(rule, 'NoncurrentVersionExpiration', ['NoncurrentDays', 'NewerNoncurrentVersions']);
  return {
    id,
    isEnabled: status === 'Enabled',
    ...filter,
    expireDays: expiration && daysOf(expiration, 'Days'),
    expireAt: expiration && dateOf(expiration),
    expireDeleteMarkers: expiration && flagOf(expiration, 'ExpiredObjectDeleteMarker'),
    abortDays: abort && daysOf(abort, 'DaysAfterInitiation'),
    noncurrentDays: noncurrent && daysOf(noncurrent, 'NoncurrentDays'),
    noncurrentKept: noncurrent && integerOf(noncurrent, 'NewerNoncurrentVersions'),
  };
}

function parseFilter(rule: XmlElement): Filter {
  const filter = childNamed(rule, 'Filter');
  const prefix = textOf(rule, 'Prefix');
  if (!filter && prefix !== undefined) return { prefix, hasBarePrefix: true };
  if (!filter || prefix !== undefined) throw malformedXml('Each Rule needs either a Filter or a Prefix.');
  if (filter.children.length > 1) throw malformedXml('Several criteria in a Filter go inside an And.');

  const criteria = childNamed(filter, 'And') ?? filter;
  requireOnly(criteria, CRITERIA);
  if (filter.text.trim() !== '' || criteria.text.trim() !== '') throw malformedXml('A prefix goes inside a Prefix.');
  const largerThan = integerOf(criteria, 'ObjectSizeGreaterThan');
  const smallerThan = integerOf(criteria, 'ObjectSizeLessThan');
  if ((largerThan ?? -1) >= (smallerThan ?? Infinity)) {
    throw new S3Error('InvalidRequest', 'ObjectSizeGreaterThan must be less than ObjectSizeLessThan.');
  }
  return { prefix: textOf(criteria, 'Prefix'), tags: parseTags(criteria, MAX_OBJECT_TAGS), largerThan, smallerThan };
}

function action(rule: XmlElement, name: string, members: readonly string[]): XmlElement | undefined {
  const found = childNamed(rule, name);
  if (found?.children.length === 0) throw malformedXml(`${name} needs ${members.join(' or ')}.`);
  if (found) requireOnly(found, members);
  return found;
}

function daysOf(parent: XmlElement, name: string): number | undefined {
  const days = integerOf(parent, name);
  if (days === undefined || (days > 0 && days <= MAX_DAYS)) return days;
  throw invalidArgument(name, String(days), `'${name}' must be a positive integer, of ${MAX_DAYS} at most.`);
}

function dateOf(expiration: XmlElement): number | undefined {
  const text = textOf(expiration, 'Date')?.trim();
  if (text === undefined) return undefined;
  const time = parseIsoTime(text);
  if (time !== undefined && time % DAY_MS === 0) return time;
  throw invalidArgument('Date', text, "'Date' must be at midnight GMT, written as 2030-01-01T00:00:00Z.");
}

function flagOf(parent: XmlElement, name: string): boolean | undefined {
  const text = textOf(parent, name)?.trim();
  if (text === undefined) return undefined;
  if (text === 'true' || text === 'false') return text === 'true';
  throw malformedXml(`${name} is true or false.`);
}

function filterElement({ prefix, tags = [], largerThan, smallerThan }: Filter): Xml {
  const criteria = [
    element('Prefix', prefix),
    ...tags.map(tagElement),
    element('ObjectSizeGreaterThan', largerThan),
    element('ObjectSizeLessThan', smallerThan),
  ].filter((criterion) => criterion !== NOTHING);
  return group('Filter', criteria.length > 1 ? [group('And', criteria)] : criteria);
}

function groupIfAny(name: string, children: readonly Xml[]): Xml {
  return children.some((child) => child !== NOTHING) ? group(name, children) : NOTHING;
}
