import { authorize, canAnyoneRead, isAnonymousReadInForce } from '../../access/authorize.ts';
import type { Acl, Bucket, StoredObject } from '../../catalog/model.ts';
import { isPrivate } from '../../store/visibility.ts';
import { anonymousReadFor, checkAcl } from '../acl-rules.ts';
import { noSuchKey } from '../errors.ts';
import type { Operation } from '../operation.ts';
import type { BucketRequest, ObjectRequest, Services } from '../request.ts';
import { emptyResponse, type S3Response } from '../response.ts';
import { aclResponse, readAclRequest } from '../wire/acl-document.ts';

export const ACL_OPERATIONS: readonly Operation[] = [
  {
    name: 'GetObjectAcl',
    method: 'GET',
    scope: 'object',
    subresource: 'acl',
    action: 's3:GetObjectAcl',
    permission: 'read',
    handle: getObjectAcl,
  },
  {
    name: 'PutObjectAcl',
    method: 'PUT',
    scope: 'object',
    subresource: 'acl',
    parameters: ['versionId'],
    action: 's3:PutObjectAcl',
    permission: 'write',
    handle: putObjectAcl,
  },
  {
    name: 'GetBucketAcl',
    method: 'GET',
    scope: 'bucket',
    subresource: 'acl',
    action: 's3:GetBucketAcl',
    permission: 'read',
    handle: ({ bucket }) => aclResponse(bucket.owner, bucketAcl(bucket)),
  },
  {
    name: 'PutBucketAcl',
    method: 'PUT',
    scope: 'bucket',
    subresource: 'acl',
    missingBucket: 'store',
    action: 's3:PutBucketAcl',
    permission: 'owner',
    handle: putBucketAcl,
  },
];

function getObjectAcl({ bucket, object, ref }: ObjectRequest): S3Response {
  if (!object) throw noSuchKey(ref.key);
  const { description } = object;
  const owner = bucket.settings.ownership === 'BucketOwnerEnforced' ? bucket.owner : description.owner;
  return aclResponse(owner, aclInForce(bucket, object));
}

/** Pixelfed and s3cmd give a copy the ACL that they read here, so a picture that anyone can see must say so. */
function aclInForce(bucket: Bucket, object: StoredObject): Acl | undefined {
  if (isPrivate(object.description)) return object.description.acl;
  return canAnyoneRead(bucket, object) ? 'public-read' : 'private';
}

function bucketAcl({ settings }: Bucket): Acl {
  return isAnonymousReadInForce(settings) ? 'public-read' : 'private';
}

async function putObjectAcl(request: ObjectRequest, { store }: Services): Promise<S3Response> {
  const { bucket, object, ref, caller } = request;
  if (!object) throw noSuchKey(ref.key);
  const acl = await readAclRequest(request, [object.description.owner, bucket.owner]);
  checkAcl(bucket.settings, acl);
  await store.objects.redescribe(ref, (description) => {
    // Again, because the object may have been made private while the body was on its way.
    const current = { ...object, description };
    authorize({ caller, action: 's3:PutObjectAcl', permission: 'write', bucket, key: ref.key, object: current });
    // An ACL that counts as none, such as bucket-owner-full-control, is no request to publish.
    return acl === undefined && isPrivate(description) ? {} : { acl };
  });
  return emptyResponse();
}

async function putBucketAcl(request: BucketRequest, { store }: Services): Promise<S3Response> {
  const acl = await readAclRequest(request, [request.bucket.owner]);
  await store.buckets.configure(request.bucket.name, (current) => {
    checkAcl(current, acl);
    return { anonymousRead: anonymousReadFor(acl) };
  });
  return emptyResponse();
}
