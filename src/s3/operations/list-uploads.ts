import type { Part, Upload } from '../../catalog/model.ts';
import type { Operation } from '../operation.ts';
import type { BucketRequest, ObjectRequest, Services } from '../request.ts';
import { type S3Response, xmlResponse } from '../response.ts';
import { readInteger } from '../wire/integer.ts';
import { commonPrefixElements, keyElement, PAGE_SIZE, pageElements, readListRequest } from '../wire/list-query.ts';
import { abortHeaders } from '../wire/object-headers.ts';
import { checksumElement, etagElement, ownerElement, storageClassElement, timeElement } from '../xml/common.ts';
import { element, group, type Xml } from '../xml/write.ts';
import { uploadRefOf } from './multipart.ts';

export const UPLOAD_LIST_OPERATIONS: readonly Operation[] = [
  {
    name: 'ListMultipartUploads',
    method: 'GET',
    scope: 'bucket',
    subresource: 'uploads',
    action: 's3:ListBucketMultipartUploads',
    permission: 'read',
    handle: listUploads,
  },
  {
    name: 'ListParts',
    method: 'GET',
    scope: 'object',
    subresource: 'uploadId',
    action: 's3:ListMultipartUploadParts',
    permission: 'read',
    handle: listParts,
  },
];

function listUploads({ bucket, query }: BucketRequest, { store }: Services): S3Response {
  const list = readListRequest(query, 'max-uploads', query.get('key-marker') ?? '');
  const idMarker = list.after === '' ? undefined : query.get('upload-id-marker');
  const page = store.uploads.list(bucket.name, list, idMarker);
  const last = page.entries.at(-1);
  const nextKey = page.next ?? last?.key ?? '';
  return xmlResponse('ListMultipartUploadsResult', [
    element('Bucket', bucket.name),
    keyElement(list, 'KeyMarker', list.after),
    element('UploadIdMarker', idMarker ?? ''),
    keyElement(list, 'NextKeyMarker', nextKey),
    element('NextUploadIdMarker', last?.key === nextKey ? last.id : ''),
    element('MaxUploads', list.limit),
    ...pageElements(list, page),
    ...page.entries.map((upload) =>
      group('Upload', [
        keyElement(list, 'Key', upload.key),
        ...uploadElements(upload),
        timeElement('Initiated', upload.createdAt),
      ]),
    ),
    ...commonPrefixElements(list, page),
  ]);
}

function listParts(request: ObjectRequest, { store }: Services): S3Response {
  const marker = readInteger(request.query, 'part-number-marker') ?? 0;
  const limit = Math.min(readInteger(request.query, 'max-parts') ?? PAGE_SIZE, PAGE_SIZE);
  const upload = store.uploads.require(uploadRefOf(request));
  const found = store.uploads.parts(upload, marker, limit + 1);
  const page = found.slice(0, limit);
  return xmlResponse(
    'ListPartsResult',
    [
      element('Bucket', upload.bucket),
      element('Key', upload.key),
      ...uploadElements(upload),
      element('PartNumberMarker', marker),
      element('NextPartNumberMarker', page.at(-1)?.number ?? 0),
      element('MaxParts', limit),
      element('IsTruncated', limit > 0 && found.length > limit),
      ...page.map(partElement),
    ],
    abortHeaders(request.bucket, upload),
  );
}

function uploadElements({ id, description, checksum }: Upload): Xml[] {
  return [
    element('UploadId', id),
    ownerElement(description.owner, 'Initiator'),
    ownerElement(description.owner),
    storageClassElement(description.storageClass),
    element('ChecksumAlgorithm', checksum?.algorithm),
    element('ChecksumType', checksum?.type),
  ];
}

function partElement({ number, modifiedAt, etag, size, checksum }: Part): Xml {
  return group('Part', [
    element('PartNumber', number),
    timeElement('LastModified', modifiedAt),
    etagElement(etag),
    element('Size', size),
    checksumElement(checksum),
  ]);
}
