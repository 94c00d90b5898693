import type { Acl } from '../../catalog/model.ts';
import { invalidArgument, notImplemented } from '../errors.ts';

/** The object ACL that `x-amz-acl` asks for. Those that only give the bucket's owner what it has count as none. */
export function parseCannedAcl(value: string | undefined): Acl | undefined {
  switch (value) {
    case 'private':
    case 'public-read':
    case 'authenticated-read':
      return value;
    case undefined:
    case '':
    case 'bucket-owner-read':
    case 'bucket-owner-full-control':
      return undefined;
    case 'public-read-write':
    case 'aws-exec-read':
    case 'log-delivery-write':
      throw notImplemented(`the ACL ${value}`);
    default:
      throw invalidArgument('x-amz-acl', value, 'The ACL must be private, public-read or authenticated-read.');
  }
}
