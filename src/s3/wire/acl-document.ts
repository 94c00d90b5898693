import type { Acl } from '../../catalog/model.ts';
import { invalidArgument, notImplemented, S3Error } from '../errors.ts';
import { type Fields, readSmallBody, type S3Request } from '../request.ts';
import { type S3Response, xmlResponse } from '../response.ts';
import { ownerElement } from '../xml/common.ts';
import { childNamed, childrenNamed, parseXml, textOf, type XmlElement } from '../xml/parse.ts';
import { element, group, type Xml } from '../xml/write.ts';
import { parseCannedAcl } from './canned-acl.ts';

const ROOT = 'AccessControlPolicy';

/** The group to which each canned ACL gives READ. */
const GROUPS = [
  ['public-read', 'http://acs.amazonaws.com/groups/global/AllUsers'],
  ['authenticated-read', 'http://acs.amazonaws.com/groups/global/AuthenticatedUsers'],
] as const;

const GRANT_HEADERS = [
  ['x-amz-grant-read', 'READ'],
  ['x-amz-grant-write', 'WRITE'],
  ['x-amz-grant-read-acp', 'READ_ACP'],
  ['x-amz-grant-write-acp', 'WRITE_ACP'],
  ['x-amz-grant-full-control', 'FULL_CONTROL'],
] as const;

/** One entry of such a header's list. The quotes are optional. */
const GRANTEE = /^(id|uri|emailaddress)\s*=\s*("?)([^"]+)\2$/i;

interface Grant {
  readonly permission: string;
  readonly id?: string | undefined;
  readonly uri?: string | undefined;
}

export function aclResponse(owner: string, acl: Acl | undefined): S3Response {
  const readers = GROUPS.filter(([name]) => name === acl).map(([, uri]) =>
    grant('Group', [element('URI', uri)], 'READ'),
  );
  const owners = grant('CanonicalUser', [element('ID', owner), element('DisplayName', owner)], 'FULL_CONTROL');
  return xmlResponse(ROOT, [ownerElement(owner), group('AccessControlList', [...readers, owners])]);
}

/** The ACL that headers ask for, by name or grant by grant. `owners` already have every right, so may be granted any. */
export function readAclHeaders(headers: Fields, owners: readonly string[]): Acl | undefined {
  const canned = headers.get('x-amz-acl');
  if (!hasGrantHeader(headers)) return parseCannedAcl(canned);
  if (canned) throw new S3Error('InvalidRequest', 'Give the ACL in x-amz-acl or in x-amz-grant-*, not in both.');
  return cannedEquivalent(grantsInHeaders(headers), owners);
}

/** The ACL that a PUT ?acl asks for, in headers or in XML. */
export async function readAclRequest(request: S3Request, owners: readonly string[]): Promise<Acl | undefined> {
  const { headers } = request;
  const isInHeaders = Boolean(headers.get('x-amz-acl')) || hasGrantHeader(headers);
  const body = await readSmallBody(request);
  if (isInHeaders && body.length > 0) {
    throw new S3Error('UnexpectedContent', 'Give the ACL in headers or in the body, not in both.');
  }
  if (isInHeaders) return readAclHeaders(headers, owners);
  if (body.length > 0) return cannedEquivalent(grantsInDocument(parseDocument(body), owners), owners);
  throw new S3Error('MissingSecurityHeader', 'Give the ACL in the x-amz-acl header or in the body.', {
    fields: { MissingHeaderName: 'x-amz-acl' },
  });
}

function cannedEquivalent(grants: readonly Grant[], owners: readonly string[]): Acl {
  const toOthers = grants.filter(({ id = '' }) => !owners.includes(id));
  if (!toOthers.every(({ uri, permission }) => permission === 'READ' && GROUPS.some(([, known]) => known === uri))) {
    throw notImplemented('grants other than READ for everyone. Use "pinbridge key grant" or a bucket policy');
  }
  return GROUPS.find(([, known]) => toOthers.some(({ uri }) => uri === known))?.[0] ?? 'private';
}

function hasGrantHeader(headers: Fields): boolean {
  return GRANT_HEADERS.some(([name]) => headers.get(name));
}

function grantsInHeaders(headers: Fields): Grant[] {
  return GRANT_HEADERS.flatMap(([name, permission]) => {
    const list = headers.get(name);
    if (!list) return [];
    return list.split(',').map((entry) => {
      const [, kind, , value] = GRANTEE.exec(entry.trim()) ?? [];
      if (kind) return { permission, [kind.toLowerCase()]: value };
      throw invalidArgument(name, list, 'Each grantee must be written as id="..." or uri="...".');
    });
  });
}

/** AWS has an error code of its own for this one document. */
function parseDocument(body: Buffer): XmlElement {
  try {
    return parseXml(body, ROOT);
  } catch (error) {
    throw error instanceof S3Error ? new S3Error('MalformedACLError', error.message) : error;
  }
}

function grantsInDocument(root: XmlElement, owners: readonly string[]): Grant[] {
  const owner = childNamed(root, 'Owner');
  const ownerId = owner && textOf(owner, 'ID')?.trim();
  if (ownerId && !owners.includes(ownerId)) throw notImplemented('changing an owner');
  const list = childNamed(root, 'AccessControlList');
  if (!list) throw malformedAcl('It needs an AccessControlList.');
  return childrenNamed(list, 'Grant').map(readGrant);
}

function readGrant(entry: XmlElement): Grant {
  const grantee = childNamed(entry, 'Grantee');
  const permission = textOf(entry, 'Permission')?.trim() ?? '';
  if (!grantee || !/^(?:FULL_CONTROL|(?:READ|WRITE)(?:_ACP)?)$/.test(permission)) {
    throw malformedAcl('Each Grant needs a Grantee and a known Permission.');
  }
  return { permission, id: textOf(grantee, 'ID')?.trim(), uri: textOf(grantee, 'URI')?.trim() };
}

/** Clients tell the kinds of grantee apart by this attribute, and s3cmd needs the prefix to be declared right here. */
function grant(type: 'Group' | 'CanonicalUser', identity: readonly Xml[], permission: string): Xml {
  const attributes = `xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="${type}"`;
  const grantee = `<Grantee ${attributes}>${identity.join('')}</Grantee>` as Xml;
  return group('Grant', [grantee, element('Permission', permission)]);
}

function malformedAcl(detail: string): S3Error {
  return new S3Error('MalformedACLError', `The ACL did not validate against our published schema. ${detail}`);
}
