import { authorize } from '../../access/authorize.ts';
import type { Bucket, Description, StoredObject } from '../../catalog/model.ts';
import { type Checksum, type ChecksumAlgorithm, createChecksumHasher } from '../../content/checksums.ts';
import type { Draft } from '../../store/objects.ts';
import type { Store } from '../../store/store.ts';
import { authorizeTags } from '../acl-rules.ts';
import { invalidArgument, noSuchBucket, noSuchKey, S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import type { Fields, ObjectRequest, Services } from '../request.ts';
import { type S3Response, xmlResponse } from '../response.ts';
import { checkCopyConditions, writePrecondition } from '../wire/conditions.ts';
import { COPY_SOURCE, parseCopySource } from '../wire/copy-source.ts';
import { ENCRYPTION_HEADER, readDescription } from '../wire/description.ts';
import { requireOwner } from '../wire/expected-owner.ts';
import { parsePartNumber } from '../wire/integer.ts';
import { readChecksumAlgorithm } from '../wire/multipart-checksum.ts';
import { encryptionHeader, placementAfterWrite } from '../wire/object-headers.ts';
import { COPY_RANGE, parseCopyRange } from '../wire/range.ts';
import { checkUploadSize } from '../wire/upload-body.ts';
import { checksumElement, etagElement, objectChecksumElements, timeElement } from '../xml/common.ts';
import { uploadRefOf } from './multipart.ts';

export const COPY_OPERATIONS: readonly Operation[] = [
  {
    name: 'CopyObject',
    method: 'PUT',
    scope: 'object',
    header: COPY_SOURCE,
    missingBucket: 'store',
    action: 's3:PutObject',
    permission: 'write',
    handle: copyObject,
  },
  {
    name: 'UploadPartCopy',
    method: 'PUT',
    scope: 'object',
    subresource: 'uploadId',
    header: COPY_SOURCE,
    parameters: ['partNumber'],
    action: 's3:PutObject',
    permission: 'write',
    handle: uploadPartCopy,
  },
];

/** Each makes a copy onto itself a change. */
const CHANGING_HEADERS = ['x-amz-storage-class', ENCRYPTION_HEADER, 'x-amz-checksum-algorithm'];

async function copyObject(request: ObjectRequest, services: Services): Promise<S3Response> {
  const { headers, ref } = request;
  const { store } = services;
  const replacesMetadata = readReplaces(headers, 'metadata');
  const replacesTags = readReplaces(headers, 'tagging');
  const given = readDescription(request, services);
  const algorithm = readChecksumAlgorithm(headers);
  const { object: seen } = resolveSource(request, store);

  const isOntoItself = seen.bucket === ref.bucket && seen.key === ref.key;
  if (isOntoItself && !replacesMetadata && !replacesTags && !CHANGING_HEADERS.some((name) => headers.has(name))) {
    throw new S3Error(
      'InvalidRequest',
      "This copy request is illegal because it is trying to copy an object to itself without changing the object's " +
        'metadata, storage class or encryption attributes.',
    );
  }
  const checksum = algorithm && (await wholeChecksum(store, seen, algorithm));

  const draft = (): Draft => {
    // Again, because the source may have been replaced or made private since.
    const { bucket, object: source } = resolveSource(request, store);
    const { headers: storedHeaders, metadata } = replacesMetadata ? given : source.description;
    const tags = replacesTags ? given.tags : copiedTags(request, bucket, source);
    const description: Description = { ...given, headers: storedHeaders, metadata, tags };
    if (!checksum) return { etag: source.etag, description, checksum: source.checksum, assembly: source.assembly };
    if (source.content.cid !== seen.content.cid) {
      throw new S3Error('OperationAborted', 'The source was replaced while it was being copied. Try again.');
    }
    return { etag: source.etag, description, checksum: { ...checksum, type: 'FULL_OBJECT' } };
  };
  const copy = await store.objects.copy(seen, ref, draft, writePrecondition(headers, ref.key));
  return xmlResponse(
    'CopyObjectResult',
    [timeElement('LastModified', copy.modifiedAt), etagElement(copy.etag), ...objectChecksumElements(copy.checksum)],
    placementAfterWrite(store, copy),
  );
}

async function uploadPartCopy(request: ObjectRequest, { store }: Services): Promise<S3Response> {
  const number = parsePartNumber(request.query.get('partNumber'));
  const upload = store.uploads.require(uploadRefOf(request));
  const source = resolveSource(request, store);
  const { content } = source.object;
  const range = parseCopyRange(request.headers.get(COPY_RANGE), content.size);
  const size = range.end - range.start;
  checkUploadSize(size);

  const hasher = upload.checksum && (await createChecksumHasher(upload.checksum.algorithm));
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const chunk of store.contents.read(content, range)) {
      hasher?.update(chunk);
      yield chunk;
    }
  }
  request.keepAlive();
  const part = await store.uploads.putPart(
    upload,
    number,
    { size, chunks: chunks(), checksum: () => hasher?.digest() },
    source,
  );
  return xmlResponse(
    'CopyPartResult',
    [timeElement('LastModified', part.modifiedAt), etagElement(part.etag), checksumElement(part.checksum)],
    encryptionHeader(upload.description),
  );
}

/** The source of either kind of copy, if the caller may read it and its conditions hold. */
function resolveSource({ headers, caller }: ObjectRequest, store: Store): { bucket: Bucket; object: StoredObject } {
  const ref = parseCopySource(headers.get(COPY_SOURCE) ?? '');
  const bucket = store.buckets.find(ref.bucket);
  if (!bucket) throw noSuchBucket(ref.bucket);
  const object = store.objects.find(ref);
  authorize({ caller, action: 's3:GetObject', permission: 'read', bucket, key: ref.key, object });
  requireOwner(bucket, headers.get('x-amz-source-expected-bucket-owner'));
  if (!object) throw noSuchKey(ref.key);
  checkCopyConditions(headers, object);
  return { bucket, object };
}

function copiedTags(request: ObjectRequest, bucket: Bucket, object: StoredObject): Description['tags'] {
  const { caller } = request;
  const { tags } = object.description;
  if (tags) authorize({ caller, action: 's3:GetObjectTagging', permission: 'read', bucket, key: object.key, object });
  authorizeTags(request, tags);
  return tags;
}

function readReplaces(headers: Fields, what: 'metadata' | 'tagging'): boolean {
  const name = `x-amz-${what}-directive`;
  const directive = headers.get(name) || 'COPY';
  if (directive === 'COPY' || directive === 'REPLACE') return directive === 'REPLACE';
  throw invalidArgument(name, directive, `Unknown ${what} directive. Use COPY or REPLACE.`);
}

/** The one case in which a copy reads its source: it asks for a checksum that the source does not have. */
async function wholeChecksum(
  store: Store,
  { checksum, content }: StoredObject,
  algorithm: ChecksumAlgorithm,
): Promise<Checksum> {
  if (checksum?.algorithm === algorithm && checksum.type === 'FULL_OBJECT') return checksum;
  const hasher = await createChecksumHasher(algorithm);
  for await (const chunk of store.contents.read(content)) hasher.update(chunk);
  return hasher.digest();
}
