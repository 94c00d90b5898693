import type { Bucket } from '../../catalog/model.ts';
import { S3Error } from '../errors.ts';

/** Holds a bucket to the owner that an `x-amz-expected-bucket-owner` header, or its twin for copies, names. */
export function requireOwner(bucket: Bucket, expected: string | undefined): void {
  if (expected !== undefined && expected !== bucket.owner) throw new S3Error('AccessDenied', 'Access Denied');
}
