import type { Action, Permission } from '../access/authorize.ts';
import type { BucketRequest, ObjectRequest, S3Request, Services } from './request.ts';
import type { S3Response } from './response.ts';

type Handler<Request> = (request: Request, services: Services) => S3Response | Promise<S3Response>;

interface Row {
  /** AWS's name for it. */
  readonly name: string;
  readonly method: 'GET' | 'HEAD' | 'PUT' | 'POST' | 'DELETE';
  /** The query parameter that selects it, whatever its value. */
  readonly subresource?: string;
  /** The header that selects it over a row that is otherwise the same. */
  readonly header?: string;
  /** The other query parameters of a write. One that is not named here makes the request a 501. */
  readonly parameters?: readonly string[];
  /** It is posted to the bucket, and its key, headers and credentials are fields of a form. */
  readonly isForm?: true;
  readonly action: Action;
  readonly permission: Permission;
}

interface RowInBucket extends Row {
  /**
   * What becomes of a bucket that is not stored. Where AUTO_CREATE_BUCKETS applies, the handler by default sees an
   * empty one that stays unstored, and with `store` a stored one. Elsewhere, and always with `refuse`, the answer is
   * NoSuchBucket. `expected` is for CreateBucket, which always sees the bucket that it is about to make.
   */
  readonly missingBucket?: 'store' | 'refuse' | 'expected';
}

export type Operation =
  | (Row & { readonly scope: 'service'; readonly handle: Handler<S3Request> })
  | (RowInBucket & { readonly scope: 'bucket'; readonly handle: Handler<BucketRequest> })
  | (RowInBucket & { readonly scope: 'object'; readonly handle: Handler<ObjectRequest> });

export type Scope = Operation['scope'];
