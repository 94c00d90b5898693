import type { Bucket, BucketSettings, Permission, PolicyStatement, StoredObject } from '../catalog/model.ts';
import { isPrivate } from '../store/visibility.ts';
import { ANONYMOUS_CALLER, type Caller } from './caller.ts';
import { AccessError } from './errors.ts';
import { matchesWildcard } from './wildcard.ts';

export type { Permission };

/** An action as IAM and bucket policies name it. */
export type Action = `s3:${string}`;

export interface Attempt {
  readonly caller: Caller;
  readonly action: Action;
  readonly permission: Permission;
  /** Absent when the action is about no bucket, or about one that is yet to be created. */
  readonly bucket?: Bucket | undefined;
  readonly key?: string | undefined;
  /** For a read or a change of ACL or tags: the object under `key`, if there is one. */
  readonly object?: StoredObject | undefined;
  /** For the ACL or tags that come with a write, which are about no existing object. */
  readonly isNew?: true;
  /** For a listing. */
  readonly prefix?: string | undefined;
}

type AttemptInBucket = Attempt & { readonly bucket: Bucket };

/** In a statement's principals. No key can have this name. */
export const EVERYONE = '*';

const RANK: Record<Permission, number> = { read: 1, write: 2, owner: 3 };

/** No policy can take these from an owner, who could otherwise never mend it. */
const POLICY_ACTIONS: readonly Action[] = ['s3:GetBucketPolicy', 's3:PutBucketPolicy', 's3:DeleteBucketPolicy'];

/** The one place that decides who may do what. */
export function isAllowed(attempt: Attempt): boolean {
  const { caller, action, permission } = attempt;
  if (action === 's3:CreateBucket' && caller.createBuckets) return true;
  if (!isInBucket(attempt)) return action === 's3:ListAllMyBuckets' && caller.kind !== 'anonymous';
  // rclone and others create their bucket before each upload, which changes nothing if it is there.
  if (action === 's3:CreateBucket') return holds(caller, attempt.bucket, 'write');

  if (policySays('Deny', caller.id, attempt) || policySays('Deny', EVERYONE, attempt)) {
    return POLICY_ACTIONS.includes(action) && holds(caller, attempt.bucket, 'owner');
  }
  if (holds(caller, attempt.bucket, permission)) return true;
  return permission !== 'owner' && (policySays('Allow', caller.id, attempt) || isOpenToAnyone(attempt));
}

/** Every refusal is the same, so it says nothing about what exists. */
export function authorize(attempt: Attempt): void {
  if (!isAllowed(attempt)) throw new AccessError('AccessDenied', 'Access Denied');
}

/** Whether the caller was given this permission or a higher one. */
export function holds(caller: Caller, { name }: Bucket, permission: Permission): boolean {
  const held = caller.permissionIn(name);
  return held !== undefined && RANK[held] >= RANK[permission];
}

/** The anonymous-read switch is both the bucket's ACL and a stand-in for a policy, so a block on either stops it. */
export function isAnonymousReadInForce(settings: BucketSettings): boolean {
  return settings.anonymousRead && !blocksPublicAccess(settings);
}

export function blocksPublicAccess({ publicAccessBlock: block }: BucketSettings): boolean {
  return block !== undefined && (block.ignorePublicAcls || block.restrictPublicBuckets);
}

export function arePublicAclsInForce({ publicAccessBlock, ownership }: BucketSettings): boolean {
  return !publicAccessBlock?.ignorePublicAcls && ownership !== 'BucketOwnerEnforced';
}

export function allowsEveryone({ effect, principals }: PolicyStatement): boolean {
  return effect === 'Allow' && principals.includes(EVERYONE);
}

export function isPolicyPublic({ policy, publicAccessBlock }: BucketSettings): boolean {
  return !publicAccessBlock?.restrictPublicBuckets && policy?.statements.some(allowsEveryone) === true;
}

export function canAnyoneRead(bucket: Bucket, object: StoredObject): boolean {
  const { key } = object;
  return isAllowed({ caller: ANONYMOUS_CALLER, action: 's3:GetObject', permission: 'read', bucket, key, object });
}

function isInBucket(attempt: Attempt): attempt is AttemptInBucket {
  return attempt.bucket !== undefined;
}

function isOpenToAnyone(attempt: AttemptInBucket): boolean {
  const { action, bucket, object } = attempt;
  const { settings } = bucket;
  if (object && isPrivate(object.description)) return false;
  // A 404 for a missing key would give the private keys away by their 403, unless a listing shows them anyway.
  const isAboutExisting =
    action.startsWith('s3:GetObject') || action === 's3:PutObjectAcl' || action.endsWith('ObjectTagging');
  if (!object && isAboutExisting && !attempt.isNew && !canList(attempt)) return false;
  if (action === 's3:GetObject') {
    if (isAnonymousReadInForce(settings)) return true;
    if (object?.description.acl === 'public-read' && arePublicAclsInForce(settings)) return true;
  }
  return !settings.publicAccessBlock?.restrictPublicBuckets && policySays('Allow', EVERYONE, attempt);
}

function canList({ caller, bucket, key }: AttemptInBucket): boolean {
  return isAllowed({ caller, action: 's3:ListBucket', permission: 'read', bucket, prefix: key });
}

function policySays(effect: PolicyStatement['effect'], principal: string, attempt: AttemptInBucket): boolean {
  const { policy } = attempt.bucket.settings;
  if (!policy) return false;
  return policy.statements.some(
    (statement) =>
      statement.effect === effect && statement.principals.includes(principal) && covers(statement, attempt),
  );
}

function covers(statement: PolicyStatement, { action, bucket, key, prefix }: AttemptInBucket): boolean {
  const lowerAction = action.toLowerCase();
  if (!statement.actions.some((pattern) => matchesWildcard(pattern, lowerAction))) return false;
  if (!statement.prefixConditions.every((condition) => meets(condition, prefix))) return false;
  // A batch delete, whose keys are each authorised once its body has been read.
  if (key === undefined && action === 's3:DeleteObject') return statement.effect === 'Allow';
  const resource = key === undefined ? bucket.name : `${bucket.name}/${key}`;
  return statement.resources.some((pattern) => matchesWildcard(pattern, resource));
}

function meets({ wildcards, values }: PolicyStatement['prefixConditions'][number], prefix?: string): boolean {
  return (
    prefix !== undefined && values.some((value) => (wildcards ? matchesWildcard(value, prefix) : value === prefix))
  );
}
