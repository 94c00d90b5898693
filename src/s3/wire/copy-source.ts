import { decodeUriText, splitOnce } from '../../access/wire-request.ts';
import type { ObjectRef } from '../../catalog/model.ts';
import { invalidArgument } from '../errors.ts';
import { requireNullVersion } from './version.ts';

export const COPY_SOURCE = 'x-amz-copy-source';

/** `[/]bucket/key[?versionId=null]`, decoded exactly once. Some clients encode the slashes too. */
export function parseCopySource(header: string): ObjectRef {
  const [path, versionId] = header.split('?versionId=', 2);
  requireNullVersion(versionId);
  const [bucket, key] = splitOnce(decode(path ?? '').replace(/^\//, ''), '/');
  if (bucket !== '' && key !== '') return { bucket, key };
  throw invalidArgument(
    COPY_SOURCE,
    header,
    'Copy Source must mention the source bucket and key: sourcebucket/sourcekey',
  );
}

function decode(path: string): string {
  try {
    return decodeUriText(path);
  } catch {
    throw invalidArgument(COPY_SOURCE, path, 'Invalid copy source encoding. It must be percent-encoded UTF-8.');
  }
}
