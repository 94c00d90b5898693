import { authorize } from '../../access/authorize.ts';
import { checkKey } from '../../store/objects.ts';
import type { Store } from '../../store/store.ts';
import { toS3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import { type BucketRequest, type ObjectRequest, readXml, type Services } from '../request.ts';
import { NO_CONTENT, type S3Response, xmlResponse } from '../response.ts';
import { type DeleteConditions, deletePrecondition } from '../wire/conditions.ts';
import { requireNullVersion } from '../wire/version.ts';
import { childrenNamed, malformedXml, requireText, textOf, type XmlElement } from '../xml/parse.ts';
import { element, group, NOTHING, type Xml } from '../xml/write.ts';

const MAX_BATCH = 1000;

export const DELETE_OPERATIONS: readonly Operation[] = [
  {
    name: 'DeleteObject',
    method: 'DELETE',
    scope: 'object',
    parameters: ['versionId'],
    action: 's3:DeleteObject',
    permission: 'write',
    handle: deleteObject,
  },
  {
    name: 'DeleteObjects',
    method: 'POST',
    scope: 'bucket',
    subresource: 'delete',
    action: 's3:DeleteObject',
    permission: 'write',
    handle: deleteObjects,
  },
];

interface BatchEntry extends DeleteConditions {
  readonly key: string;
  readonly versionId: string | undefined;
}

async function deleteObject({ ref, headers }: ObjectRequest, { store }: Services): Promise<S3Response> {
  const precondition = deletePrecondition(ref.key, {
    etag: headers.get('if-match'),
    size: headers.get('x-amz-if-match-size'),
    modified: headers.get('x-amz-if-match-last-modified-time'),
  });
  await store.objects.delete(ref, precondition);
  return NO_CONTENT;
}

async function deleteObjects(request: BucketRequest, { store }: Services): Promise<S3Response> {
  const root = await readXml(request, 'Delete');
  const entries = childrenNamed(root, 'Object').map(parseEntry);
  if (entries.length === 0 || entries.length > MAX_BATCH) throw malformedXml(`It must name 1 to ${MAX_BATCH} objects.`);
  const isQuiet = textOf(root, 'Quiet')?.trim().toLowerCase() === 'true';
  return xmlResponse(
    'DeleteResult',
    await Promise.all(entries.map((entry) => deleteEntry(request, store, entry, isQuiet))),
  );
}

function parseEntry(object: XmlElement): BatchEntry {
  return {
    key: requireText(object, 'Key'),
    versionId: textOf(object, 'VersionId') || undefined,
    etag: textOf(object, 'ETag'),
    size: textOf(object, 'Size'),
    modified: textOf(object, 'LastModifiedTime'),
  };
}

async function deleteEntry(
  { caller, bucket }: BucketRequest,
  store: Store,
  entry: BatchEntry,
  isQuiet: boolean,
): Promise<Xml> {
  const { key, versionId } = entry;
  const identity = [element('Key', key), element('VersionId', versionId)];
  try {
    authorize({ caller, action: 's3:DeleteObject', permission: 'write', bucket, key });
    checkKey(key);
    requireNullVersion(versionId);
    await store.objects.delete({ bucket: bucket.name, key }, deletePrecondition(key, entry));
    return isQuiet ? NOTHING : group('Deleted', identity);
  } catch (thrown) {
    const error = toS3Error(thrown);
    // Mastodon never reads the errors of single keys, but it does retry a batch that failed.
    if (error.status >= 500) throw error;
    return group('Error', [...identity, element('Code', error.code), element('Message', error.message)]);
  }
}
