import { authorize } from '../access/authorize.ts';
import type { Acl, BucketSettings, Tag } from '../catalog/model.ts';
import { notImplemented, S3Error } from './errors.ts';
import type { ObjectRequest } from './request.ts';
import { readAclHeaders } from './wire/acl-document.ts';

/** The ACL and the owner of an object that is being written, as far as its bucket permits them. */
export function readAclAndOwner({ headers, caller, bucket, ref }: ObjectRequest): { acl?: Acl; owner: string } {
  const acl = readAclHeaders(headers, [caller.id, bucket.owner]);
  const { ownership } = bucket.settings;
  if (acl !== undefined && acl !== 'private') {
    authorize({ caller, action: 's3:PutObjectAcl', permission: 'write', bucket, key: ref.key, isNew: true });
    checkAcl(bucket.settings, acl);
  }
  const isHandedOver =
    ownership === 'BucketOwnerEnforced' ||
    (ownership === 'BucketOwnerPreferred' && headers.get('x-amz-acl') === 'bucket-owner-full-control');
  return { acl, owner: isHandedOver ? bucket.owner : caller.id };
}

/** As on AWS, a write that brings tags also takes the right to tag. */
export function authorizeTags({ caller, bucket, ref }: ObjectRequest, tags: Tag[] | undefined): void {
  if (tags)
    authorize({ caller, action: 's3:PutObjectTagging', permission: 'write', bucket, key: ref.key, isNew: true });
}

/** `private` always passes: whatever the bucket says, an application must be able to hide an object. */
export function checkAcl({ ownership, publicAccessBlock }: Partial<BucketSettings>, acl: Acl | undefined): void {
  if (acl === undefined || acl === 'private') return;
  if (ownership === 'BucketOwnerEnforced') {
    throw new S3Error('AccessControlListNotSupported', 'The bucket does not allow ACLs. Leave the ACL out.');
  }
  if (publicAccessBlock?.blockPublicAcls) {
    throw new S3Error('AccessDenied', "The bucket's public access block refuses public ACLs. Leave the ACL out.");
  }
}

/** A bucket's ACL is its anonymous-read switch. On AWS `public-read` opens the listing instead, which few intend. */
export function anonymousReadFor(acl: Acl | undefined): boolean {
  if (acl === 'authenticated-read') throw notImplemented(`the ACL ${acl} on a bucket`);
  return acl === 'public-read';
}

export function checkOwnership({ ownership, anonymousRead }: Partial<BucketSettings>): void {
  if (ownership !== 'BucketOwnerEnforced' || !anonymousRead) return;
  throw new S3Error(
    'InvalidBucketAclWithObjectOwnership',
    'A bucket with the ACL public-read (anonymous-read) cannot have BucketOwnerEnforced. Make it private first.',
  );
}
