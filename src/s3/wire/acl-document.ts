import type { Acl } from '../../catalog/model.ts';
import { notImplemented, S3Error } from '../errors.ts';
import { readSmallBody, type S3Request } from '../request.ts';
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

export function aclResponse(owner: string, acl: Acl | undefined): S3Response {
  const readers = GROUPS.filter(([name]) => name === acl).map(([, uri]) =>
    grant('Group', [element('URI', uri)], 'READ'),
  );
  const owners = grant('CanonicalUser', [element('ID', owner), element('DisplayName', owner)], 'FULL_CONTROL');
  return xmlResponse(ROOT, [ownerElement(owner), group('AccessControlList', [...readers, owners])]);
}

/** The ACL that a PUT ?acl asks for, by header or in XML. `owners` already have every right, so may be granted any. */
export async function readAclRequest(request: S3Request, owners: readonly string[]): Promise<Acl | undefined> {
  const canned = request.headers.get('x-amz-acl');
  const body = await readSmallBody(request);
  if (canned && body.length > 0) {
    throw new S3Error('UnexpectedContent', 'Give the ACL in the x-amz-acl header or in the body, not in both.');
  }
  if (canned) return parseCannedAcl(canned);
  if (body.length > 0) return cannedEquivalent(parseXml(body, ROOT), owners);
  throw new S3Error('MissingSecurityHeader', 'Give the ACL in the x-amz-acl header or in the body.', {
    fields: { MissingHeaderName: 'x-amz-acl' },
  });
}

function cannedEquivalent(root: XmlElement, owners: readonly string[]): Acl {
  const owner = childNamed(root, 'Owner');
  const ownerId = owner && textOf(owner, 'ID')?.trim();
  if (ownerId && !owners.includes(ownerId)) throw notImplemented('changing an owner');
  const list = childNamed(root, 'AccessControlList');
  if (!list) throw malformedAcl('It needs an AccessControlList.');
  const given = childrenNamed(list, 'Grant').map((entry) => readGrant(entry, owners));
  return GROUPS.find(([name]) => given.includes(name))?.[0] ?? 'private';
}

function readGrant(entry: XmlElement, owners: readonly string[]): Acl {
  const grantee = childNamed(entry, 'Grantee');
  const permission = textOf(entry, 'Permission')?.trim() ?? '';
  if (!grantee || !/^(?:FULL_CONTROL|(?:READ|WRITE)(?:_ACP)?)$/.test(permission)) {
    throw malformedAcl('Each Grant needs a Grantee and a known Permission.');
  }
  if (owners.includes(textOf(grantee, 'ID')?.trim() ?? '')) return 'private';
  const named = GROUPS.find(([, uri]) => uri === textOf(grantee, 'URI')?.trim());
  if (named && permission === 'READ') return named[0];
  throw notImplemented('grants other than READ for everyone. Use "pinbridge key grant" or a bucket policy');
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
