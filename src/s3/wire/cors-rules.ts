import type { CorsRule } from '../../catalog/model.ts';
import { S3Error } from '../errors.ts';
import { childrenNamed, integerOf, malformedXml, requireOnly, textOf, type XmlElement } from '../xml/parse.ts';
import { element, group, type Xml } from '../xml/write.ts';

/** AWS's limits. The rules are read with their bucket on every request. */
const MAX_RULES = 100;
const MAX_BYTES = 64 * 1024;

const METHOD = /^(?:GET|HEAD|PUT|POST|DELETE)$/;
const PATTERN = /^(?!.*\*.*\*)[!-~]*$/;
const HEADER_NAME = /^[\w!#$%&'+.^`|~-]+$/;

export function parseCorsRules(root: XmlElement): CorsRule[] {
  requireOnly(root, ['CORSRule']);
  const rules = root.children.map(parseRule);
  if (rules.length === 0 || rules.length > MAX_RULES) throw malformedXml(`It needs 1 to ${MAX_RULES} CORSRules.`);
  if (JSON.stringify(rules).length <= MAX_BYTES) return rules;
  throw new S3Error('MaxMessageLengthExceeded', `A bucket's CORS rules may take ${MAX_BYTES} bytes at most.`);
}

export function corsRuleElement({ id, origins, methods, headers, exposed, maxAgeSeconds }: CorsRule): Xml {
  return group('CORSRule', [
    element('ID', id),
    ...origins.map((origin) => element('AllowedOrigin', origin)),
    ...methods.map((method) => element('AllowedMethod', method)),
    ...headers.map((header) => element('AllowedHeader', header)),
    ...exposed.map((header) => element('ExposeHeader', header)),
    element('MaxAgeSeconds', maxAgeSeconds),
  ]);
}

function parseRule(rule: XmlElement): CorsRule {
  requireOnly(rule, ['ID', 'AllowedOrigin', 'AllowedMethod', 'AllowedHeader', 'ExposeHeader', 'MaxAgeSeconds']);
  const origins = listOf(rule, 'AllowedOrigin', PATTERN, 'an origin with one wildcard at most');
  const methods = listOf(rule, 'AllowedMethod', METHOD, 'GET, HEAD, PUT, POST or DELETE');
  if (origins.length === 0 || methods.length === 0) {
    throw malformedXml('Each CORSRule needs an AllowedOrigin and an AllowedMethod.');
  }
  return {
    id: textOf(rule, 'ID'),
    origins,
    methods,
    headers: listOf(rule, 'AllowedHeader', PATTERN, "a header's name with one wildcard at most"),
    exposed: listOf(rule, 'ExposeHeader', HEADER_NAME, "a header's name with no wildcard"),
    maxAgeSeconds: integerOf(rule, 'MaxAgeSeconds'),
  };
}

function listOf(rule: XmlElement, name: string, form: RegExp, expected: string): string[] {
  const values = childrenNamed(rule, name).map(({ text }) => text.trim());
  const wrong = values.find((value) => !form.test(value));
  if (wrong === undefined) return values;
  throw new S3Error('InvalidRequest', `The ${name} "${wrong}" is not supported. It must be ${expected}.`);
}
