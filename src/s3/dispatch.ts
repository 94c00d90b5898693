import { authorize } from '../access/authorize.ts';
import type { Bucket } from '../catalog/model.ts';
import { emptyBucket, isValidBucketName } from '../store/buckets.ts';
import { checkKey } from '../store/objects.ts';
import { merge } from '../util/merge.ts';
import { withCors } from './cors.ts';
import { noSuchBucket } from './errors.ts';
import type { Operation } from './operation.ts';
import type { S3Request, Services } from './request.ts';
import type { S3Response } from './response.ts';
import { requireOwner } from './wire/expected-owner.ts';
import type { Target } from './wire/target.ts';
import { refuseUnsupportedHeaders } from './wire/unsupported-headers.ts';
import { requireNullVersion } from './wire/version.ts';

type OperationInBucket = Exclude<Operation, { scope: 'service' }>;

/** Authorises a request and runs its handler. No handler is reached any other way. */
export async function dispatch(
  operation: Operation,
  target: Target,
  request: S3Request,
  services: Services,
): Promise<S3Response> {
  const { action, permission } = operation;
  const { caller, headers, method } = request;
  if (operation.scope === 'service') {
    authorize({ caller, action, permission });
    return operation.handle(request, services);
  }

  const { buckets, objects } = services.store;
  const stored = buckets.find(target.bucket);
  let bucket = stored ?? standInFor(target.bucket, operation, request, services);
  const key = operation.scope === 'object' ? target.key : undefined;
  const { subresource } = operation;
  const isRead = (method === 'GET' || method === 'HEAD') && subresource !== 'uploadId';
  const concernsExisting = isRead || subresource === 'acl' || subresource === 'tagging';
  const object = key !== undefined && concernsExisting ? objects.find(target) : undefined;
  authorize({
    caller,
    action,
    permission,
    key,
    object,
    prefix: action.startsWith('s3:ListBucket') && method === 'GET' ? request.query.get('prefix') : undefined,
    bucket: operation.missingBucket === 'expected' ? stored : bucket,
  });

  requireOwner(bucket, headers.get('x-amz-expected-bucket-owner'));
  refuseUnsupportedHeaders(headers);
  if (!stored && operation.missingBucket === 'store') bucket = await buckets.findOrCreate(bucket.name, caller.id);

  if (operation.scope === 'bucket') {
    return withCors(await operation.handle(merge(request, { bucket }), services), request, bucket);
  }
  if (!object) checkKey(target.key);
  requireNullVersion(request.query.get('versionId'));
  const ref = { bucket: bucket.name, key: target.key };
  return withCors(await operation.handle(merge(request, { bucket, ref, object }), services), request, bucket, object);
}

function standInFor(
  name: string,
  { missingBucket }: OperationInBucket,
  { caller }: S3Request,
  { settings }: Services,
): Bucket {
  const existsOnFirstUse = settings.autoCreateBuckets && caller.kind === 'root' && missingBucket !== 'refuse';
  // A bad name is left for the store to explain, where the store is going to see it.
  const isPossible = missingBucket === 'store' || isValidBucketName(name);
  if (missingBucket === 'expected' || (existsOnFirstUse && isPossible)) return emptyBucket(name, caller.id);
  throw noSuchBucket(name);
}
