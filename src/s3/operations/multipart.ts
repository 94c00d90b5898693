import type { Part, StoredObject } from '../../catalog/model.ts';
import type { Store } from '../../store/store.ts';
import { multipartEtag, type UploadRef } from '../../store/uploads.ts';
import { S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import { type Fields, type ObjectRequest, readXml, type Services } from '../request.ts';
import { emptyResponse, NO_CONTENT, type S3Response, xmlResponse } from '../response.ts';
import { checkAbortCondition, writePrecondition } from '../wire/conditions.ts';
import { readDescription } from '../wire/description.ts';
import { parsePartNumber } from '../wire/integer.ts';
import { locationOf } from '../wire/location.ts';
import { completeChecksum, readChecksumScheme, requireSameAlgorithm } from '../wire/multipart-checksum.ts';
import {
  abortHeaders,
  checksumHeaders,
  encryptionHeader,
  etagHeader,
  placementAfterWrite,
} from '../wire/object-headers.ts';
import { type ListedPart, matchParts, parsePartList } from '../wire/part-list.ts';
import { openUploadBody } from '../wire/upload-body.ts';
import { etagElement, objectChecksumElements } from '../xml/common.ts';
import { element } from '../xml/write.ts';

export const MULTIPART_OPERATIONS: readonly Operation[] = [
  {
    name: 'CreateMultipartUpload',
    method: 'POST',
    scope: 'object',
    subresource: 'uploads',
    missingBucket: 'store',
    action: 's3:PutObject',
    permission: 'write',
    handle: createUpload,
  },
  {
    name: 'UploadPart',
    method: 'PUT',
    scope: 'object',
    subresource: 'uploadId',
    parameters: ['partNumber'],
    action: 's3:PutObject',
    permission: 'write',
    handle: uploadPart,
  },
  {
    name: 'CompleteMultipartUpload',
    method: 'POST',
    scope: 'object',
    subresource: 'uploadId',
    action: 's3:PutObject',
    permission: 'write',
    handle: completeUpload,
  },
  {
    name: 'AbortMultipartUpload',
    method: 'DELETE',
    scope: 'object',
    subresource: 'uploadId',
    action: 's3:AbortMultipartUpload',
    permission: 'write',
    handle: abortUpload,
  },
];

export function uploadRefOf({ ref, query }: ObjectRequest): UploadRef {
  return { id: query.get('uploadId') ?? '', ...ref };
}

async function createUpload(request: ObjectRequest, services: Services): Promise<S3Response> {
  const description = readDescription(request, services);
  const checksum = readChecksumScheme(request.headers);
  const upload = await services.store.uploads.create({ description, checksum, ...request.ref });
  const { bucket, key, id } = upload;
  return xmlResponse(
    'InitiateMultipartUploadResult',
    [element('Bucket', bucket), element('Key', key), element('UploadId', id)],
    {
      ...encryptionHeader(description),
      ...abortHeaders(request.bucket, upload),
      ...(checksum && { 'x-amz-checksum-algorithm': checksum.algorithm, 'x-amz-checksum-type': checksum.type }),
    },
  );
}

async function uploadPart(request: ObjectRequest, { store }: Services): Promise<S3Response> {
  const number = parsePartNumber(request.query.get('partNumber'));
  const upload = store.uploads.require(uploadRefOf(request));
  const algorithm = upload.checksum?.algorithm;
  const body = openUploadBody(request, { defaultAlgorithm: algorithm });
  if (algorithm) requireSameAlgorithm(algorithm, body.checksumAlgorithm);

  const part = await store.uploads.putPart(upload, number, body);
  return emptyResponse({
    ...etagHeader(part),
    ...checksumHeaders(part.checksum),
    ...encryptionHeader(upload.description),
  });
}

async function completeUpload(request: ObjectRequest, { store }: Services): Promise<S3Response> {
  const listed = parsePartList(await readXml(request, 'CompleteMultipartUpload', { checksumDescribesObject: true }));
  const object = findRepeated(store, uploadRefOf(request), listed) ?? (await assemble(request, store, listed));
  const { bucket, key, etag, checksum } = object;
  return xmlResponse(
    'CompleteMultipartUploadResult',
    [
      element('Location', locationOf(request)),
      element('Bucket', bucket),
      element('Key', key),
      etagElement(etag),
      ...objectChecksumElements(checksum),
    ],
    placementAfterWrite(store, object),
  );
}

/** A client that missed the answer to its Complete sends it again, and must get the same one. */
function findRepeated(store: Store, ref: UploadRef, listed: readonly ListedPart[]): StoredObject | undefined {
  const completed = store.uploads.findCompleted(ref);
  return completed && completed.etag === multipartEtag(listed.map((part) => part.etag)) ? completed : undefined;
}

async function assemble(request: ObjectRequest, store: Store, listed: readonly ListedPart[]): Promise<StoredObject> {
  const { headers } = request;
  const upload = store.uploads.require(uploadRefOf(request));
  const parts = matchParts(listed, store.uploads.parts(upload));
  requireDeclaredSize(headers, parts);
  const checksum = await completeChecksum(headers, upload, listed, parts);
  // Parts that are not whole MiBs are read again, which for a large video takes longer than Mastodon waits.
  request.keepAlive();
  return store.uploads.complete(upload, { parts, checksum, precondition: writePrecondition(headers, upload.key) });
}

function requireDeclaredSize(headers: Fields, parts: readonly Part[]): void {
  const declared = headers.get('x-amz-mp-object-size');
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  if (!declared || declared === String(size)) return;
  throw new S3Error('InvalidRequest', `x-amz-mp-object-size is ${declared}, but the parts add up to ${size} bytes.`);
}

async function abortUpload(request: ObjectRequest, { store }: Services): Promise<S3Response> {
  const upload = store.uploads.require(uploadRefOf(request));
  checkAbortCondition(request.headers, upload);
  await store.uploads.abort(upload);
  return NO_CONTENT;
}
