import type { Operation } from './operation.ts';
import { ACL_OPERATIONS } from './operations/acl.ts';
import { ATTRIBUTE_OPERATIONS } from './operations/attributes.ts';
import { BUCKET_RULE_OPERATIONS } from './operations/bucket-rules.ts';
import { BUCKET_OPERATIONS } from './operations/buckets.ts';
import { COPY_OPERATIONS } from './operations/copy.ts';
import { DELETE_OPERATIONS } from './operations/delete.ts';
import { ENCRYPTION_OPERATIONS } from './operations/encryption.ts';
import { GET_OPERATIONS } from './operations/get.ts';
import { LIST_OPERATIONS } from './operations/list.ts';
import { UPLOAD_LIST_OPERATIONS } from './operations/list-uploads.ts';
import { MULTIPART_OPERATIONS } from './operations/multipart.ts';
import { OWNERSHIP_OPERATIONS } from './operations/ownership.ts';
import { policyOperations } from './operations/policy.ts';
import { POST_OPERATIONS } from './operations/post.ts';
import { PUT_OPERATIONS } from './operations/put.ts';
import { SWITCHED_OFF_OPERATIONS } from './operations/switched-off.ts';
import { TAGGING_OPERATIONS } from './operations/tagging.ts';

/** Everything that the server can do. A family of operations joins with one line. */
export const OPERATIONS: readonly Operation[] = [
  ...ACL_OPERATIONS,
  ...ATTRIBUTE_OPERATIONS,
  ...BUCKET_OPERATIONS,
  ...BUCKET_RULE_OPERATIONS,
  ...COPY_OPERATIONS,
  ...DELETE_OPERATIONS,
  ...ENCRYPTION_OPERATIONS,
  ...GET_OPERATIONS,
  ...LIST_OPERATIONS,
  ...MULTIPART_OPERATIONS,
  ...OWNERSHIP_OPERATIONS,
  ...policyOperations(() => OPERATIONS),
  ...POST_OPERATIONS,
  ...PUT_OPERATIONS,
  ...SWITCHED_OFF_OPERATIONS,
  ...TAGGING_OPERATIONS,
  ...UPLOAD_LIST_OPERATIONS,
];
