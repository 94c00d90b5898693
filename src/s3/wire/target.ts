import { splitOnce } from '../../access/wire-request.ts';
import type { ObjectRef } from '../../catalog/model.ts';
import { S3Error } from '../errors.ts';
import type { Scope } from '../operation.ts';

/** What a request is about. `bucket` and `key` are empty where the scope has none. */
export interface Target extends ObjectRef {
  readonly scope: Scope;
}

/** From a decoded path. Everything after the bucket's slash is the key, further slashes and dots included. */
export function parseTarget(path: string, hostBucket: string | undefined): Target {
  const [bucket, key] = hostBucket === undefined ? splitOnce(path.slice(1), '/') : [hostBucket, path.slice(1)];
  if (bucket !== '') return { scope: key === '' ? 'bucket' : 'object', bucket, key };
  if (key === '') return { scope: 'service', bucket, key };
  throw new S3Error('InvalidURI', "Couldn't parse the specified URI. The path must begin with the bucket's name.");
}
