import type { Bucket, StoredObject } from '../catalog/model.ts';
import { isPrivate } from '../store/visibility.ts';
import type { Caller } from './caller.ts';
import { AccessError } from './errors.ts';

/** An action as IAM and bucket policies name it. */
export type Action = `s3:${string}`;

/** Each level includes the one before. */
export type Permission = 'read' | 'write' | 'owner';

export interface Attempt {
  readonly caller: Caller;
  readonly action: Action;
  readonly permission: Permission;
  /** Absent when the action is about no bucket, or about one that is yet to be created. */
  readonly bucket?: Bucket | undefined;
  readonly key?: string | undefined;
  /** For a read: the object under `key`, if there is one. */
  readonly object?: StoredObject | undefined;
}

/** The one place that decides who may do what. */
export function isAllowed(attempt: Attempt): boolean {
  return attempt.caller.kind === 'root' || isOpenToAnyone(attempt);
}

/** Every refusal is the same, so it says nothing about what exists. */
export function authorize(attempt: Attempt): void {
  if (!isAllowed(attempt)) throw new AccessError('AccessDenied', 'Access Denied');
}

/** A missing key is refused even where anyone may read: a 404 there would give the private keys away by their 403. */
function isOpenToAnyone({ action, bucket, object }: Attempt): boolean {
  if (action !== 's3:GetObject' || !bucket || !object || isPrivate(object.description)) return false;
  return object.description.acl === 'public-read' || bucket.settings.anonymousRead;
}
