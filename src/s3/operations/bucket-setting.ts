import type { Action } from '../../access/authorize.ts';
import type { BucketSettings } from '../../catalog/model.ts';
import type { Operation } from '../operation.ts';
import type { BucketRequest, Services } from '../request.ts';
import { NO_CONTENT, type S3Response } from '../response.ts';

/** A setting of a bucket that its owner can get, put and delete. */
interface BucketSetting {
  /** What follows Get, Put and Delete in AWS's names for the operations. */
  readonly name: string;
  readonly subresource: string;
  /** For most settings, AWS counts deleting as putting. */
  readonly actions: readonly [get: Action, put: Action, remove?: Action];
  get(request: BucketRequest): S3Response;
  put(request: BucketRequest, services: Services): Promise<S3Response>;
  readonly deleted: Partial<BucketSettings>;
}

export function settingOperations({ name, subresource, actions, get, put, deleted }: BucketSetting): Operation[] {
  const [getAction, putAction, deleteAction = putAction] = actions;
  const row = { scope: 'bucket', subresource, permission: 'owner' } as const;
  async function remove({ bucket }: BucketRequest, { store: { buckets } }: Services): Promise<S3Response> {
    // One that exists on first use has nothing to delete yet.
    if (buckets.find(bucket.name)) await buckets.configure(bucket.name, () => deleted);
    return NO_CONTENT;
  }
  return [
    { ...row, name: `Get${name}`, method: 'GET', action: getAction, handle: get },
    { ...row, name: `Put${name}`, method: 'PUT', action: putAction, missingBucket: 'store', handle: put },
    { ...row, name: `Delete${name}`, method: 'DELETE', action: deleteAction, handle: remove },
  ];
}
