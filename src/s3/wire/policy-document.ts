import { type Action, EVERYONE } from '../../access/authorize.ts';
import { matchesWildcard } from '../../access/wildcard.ts';
import type { Policy, PolicyStatement } from '../../catalog/model.ts';
import { type Keys, ROOT_OWNER } from '../../store/keys.ts';
import { messageOf } from '../../util/errors.ts';
import { suggestion } from '../../util/suggest.ts';
import { decodeText, UNREADABLE } from '../../util/text.ts';
import { S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';

/** AWS's limit. */
const MAX_POLICY_BYTES = 20 * 1024;
/** Copied along from a guide or a chat. */
const CODE_FENCE = /^```(?:json)?(.*)```$/is;
const VERSIONS: readonly unknown[] = [undefined, '2012-10-17', '2008-10-17'];
const ARN_PREFIX = 'arn:aws:s3:::';
/** `arn:aws:iam::ANY:user/NAME`, or `arn:aws:iam::NAME:root`. */
const KEY_ARN = /^arn:aws:iam::(?:[^:]*:user\/(.+)|([^:]+):root)$/;
/** About no existing bucket, so no bucket's policy has a say in them. */
const UNGOVERNED: readonly Action[] = ['s3:CreateBucket', 's3:ListAllMyBuckets'];

export interface PolicyContext {
  readonly bucket: string;
  /** What can be enforced. */
  readonly operations: readonly Operation[];
  readonly keys: Keys;
}

type Members = Readonly<Record<string, unknown>>;

/** Whatever would not be enforced is refused: a policy that is half obeyed is worse than none. */
export function parsePolicy(bytes: Buffer, context: PolicyContext): Policy {
  const text = decode(bytes);
  const document = membersOf(parseJson(text), 'a policy', ['Version', 'Id', 'Statement']);
  if (!VERSIONS.includes(document.Version)) throw malformed('The Version must be 2012-10-17.');
  const statements = [document.Statement ?? []].flat().map((statement) => parseStatement(statement, context));
  if (statements.length === 0) throw malformed('A policy needs a Statement. To have none, delete the policy.');
  return { text, statements };
}

function decode(bytes: Buffer): string {
  const text = decodeText(bytes).trim().replace(CODE_FENCE, '$1').trim();
  if (text.includes(UNREADABLE)) throw malformed('A policy must be UTF-8.');
  if (Buffer.byteLength(text) > MAX_POLICY_BYTES) throw malformed(`A policy has ${MAX_POLICY_BYTES} bytes at most.`);
  // Pasted from a web page, it may have curly quotes and odd spaces. Within a straight-quoted string they are meant.
  return text.replace(/("(?:[^"\\]|\\.)*")|[“”]([^"“”]*)[“”]|[\u00A0\u200B]/g, (_, straight, curly) =>
    curly === undefined ? (straight ?? ' ') : `"${curly}"`,
  );
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw malformed(`A policy must be valid JSON: ${messageOf(error)}`);
  }
}

function parseStatement(value: unknown, context: PolicyContext): PolicyStatement {
  const members = membersOf(value, 'a Statement', ['Sid', 'Effect', 'Principal', 'Action', 'Resource', 'Condition']);
  const effect = members.Effect;
  if (effect !== 'Allow' && effect !== 'Deny') throw malformed('The Effect must be Allow or Deny.');
  const principals = parsePrincipals(members.Principal, context);
  const resources = textsOf(members.Resource, 'Resource').map((arn) => parseResource(arn, context.bucket));
  const actions = textsOf(members.Action, 'Action');
  const governed = operationsOf(actions, effect, context);

  const onObjects = resources.some((resource) => /[*/]/.test(resource));
  const onBucket = resources.some((resource) => matchesWildcard(resource, context.bucket));
  if (!governed.some((operation) => (isAboutObjects(operation) ? onObjects : onBucket))) {
    throw malformed(
      `Action does not apply to any resource(s) in statement. Actions on objects need ${ARN_PREFIX}${context.bucket}/* ` +
        `and actions on the bucket ${ARN_PREFIX}${context.bucket}.`,
    );
  }
  const prefixConditions = parseConditions(members.Condition);
  if (prefixConditions.length > 0 && !governed.every(({ action }) => action.startsWith('s3:ListBucket'))) {
    throw malformed('A condition on s3:prefix applies to listings only. Give them a statement of their own.');
  }
  return { effect, principals, actions: actions.map((action) => action.toLowerCase()), resources, prefixConditions };
}

function parsePrincipals(value: unknown, { keys }: PolicyContext): string[] {
  if (value === undefined) {
    throw malformed('A Statement needs a Principal. To give an application its rights, use "pinbridge key grant".');
  }
  const isBare = typeof value === 'string' || Array.isArray(value);
  const lists = isBare ? [value] : Object.values(membersOf(value, 'a Principal', ['AWS', 'CanonicalUser']));
  return textsOf(lists.flat(), 'Principal').map((principal) => {
    const [, user, account] = KEY_ARN.exec(principal) ?? [];
    const name = user ?? account ?? principal;
    if (principal === EVERYONE || name === ROOT_OWNER || keys.find(name)) return name;
    throw malformed(`Invalid principal in policy: ${principal}. Use "*" or a name from "pinbridge key list".`);
  });
}

function parseResource(arn: string, bucket: string): string {
  const resource = arn.startsWith(ARN_PREFIX) ? arn.slice(ARN_PREFIX.length) : undefined;
  if (resource !== undefined && matchesWildcard(resource.split('/', 1).join(), bucket)) return resource;
  throw malformed(`Policy has invalid resource: ${arn}. It must be ${ARN_PREFIX}${bucket} or lie below it.`);
}

function operationsOf(actions: string[], effect: PolicyStatement['effect'], context: PolicyContext): Operation[] {
  const matching = (pattern: string): Operation[] =>
    context.operations.filter(
      ({ action }) => !UNGOVERNED.includes(action) && matchesWildcard(pattern.toLowerCase(), action.toLowerCase()),
    );
  return actions.flatMap((pattern) => {
    // The one version that an object has here falls under the plain action, beside which AWS's examples put this one.
    const plain = pattern.replace(/(?<=Object)Version/, '');
    const named = matching(actions.includes(plain) ? plain : pattern);
    if (named.length === 0) throw malformed(`Policy has invalid action: this server does not enforce ${pattern}.`);
    const governed = named.filter(({ permission }) => effect === 'Deny' || permission !== 'owner');
    if (governed.length > 0) return governed;
    throw malformed(`A policy cannot allow ${pattern}. Use "pinbridge key grant" with --permission owner.`);
  });
}

function isAboutObjects({ scope, action }: Operation): boolean {
  return scope === 'object' || action.endsWith('Object');
}

/** Only what `mc anonymous set` writes for a folder. */
function parseConditions(value: unknown): PolicyStatement['prefixConditions'] {
  const operators = membersOf(value ?? {}, 'a Condition', ['StringEquals', 'StringLike']);
  return Object.entries(operators).map(([operator, tests]) => ({
    wildcards: operator === 'StringLike',
    values: textsOf(membersOf(tests, `a ${operator} condition`, ['s3:prefix'])['s3:prefix'], 's3:prefix'),
  }));
}

function membersOf(value: unknown, what: string, known: readonly string[]): Members {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw malformed(`Expected a JSON object as ${what}.`);
  }
  const unknown = Object.keys(value).find((name) => !known.includes(name));
  if (unknown === undefined) return value as Members;
  throw malformed(
    `This server does not enforce ${unknown} in ${what}, only ${known.join(', ')}.${suggestion(unknown, known)}`,
  );
}

/** One string, or a list of them. */
function textsOf(value: unknown, name: string): string[] {
  const texts: unknown[] = [value].flat();
  if (texts.length === 0 || !texts.every((text) => typeof text === 'string')) {
    throw malformed(`${name} must be a string or a list of strings.`);
  }
  const variable = texts.find((text) => text.includes('${'));
  if (variable !== undefined) throw malformed(`This server does not fill in variables, as in ${variable}.`);
  return texts;
}

function malformed(message: string): S3Error {
  return new S3Error('MalformedPolicy', message);
}
