import type { ListedObject } from '../../catalog/model.ts';
import { invalidArgument } from '../errors.ts';
import type { Operation } from '../operation.ts';
import type { BucketRequest, Services } from '../request.ts';
import { type S3Response, xmlResponse } from '../response.ts';
import {
  commonPrefixElements,
  continuationToken,
  keyElement,
  type ListRequest,
  pageElements,
  readContinuation,
  readListRequest,
} from '../wire/list-query.ts';
import { NULL_VERSION, requireNullVersion } from '../wire/version.ts';
import { etagElement, ownerElement, storageClassElement, timeElement } from '../xml/common.ts';
import { element, group, NOTHING, type Xml } from '../xml/write.ts';

export const LIST_OPERATIONS: readonly Operation[] = [
  {
    name: 'ListObjects',
    method: 'GET',
    scope: 'bucket',
    action: 's3:ListBucket',
    permission: 'read',
    handle: listObjects,
  },
  {
    name: 'ListObjectsV2',
    method: 'GET',
    scope: 'bucket',
    subresource: 'list-type',
    action: 's3:ListBucket',
    permission: 'read',
    handle: listObjectsV2,
  },
  {
    name: 'ListObjectVersions',
    method: 'GET',
    scope: 'bucket',
    subresource: 'versions',
    action: 's3:ListBucketVersions',
    permission: 'read',
    handle: listObjectVersions,
  },
];

function listObjects({ bucket, query }: BucketRequest, { store }: Services): S3Response {
  const list = readListRequest(query, 'max-keys', query.get('marker') ?? '');
  const page = store.objects.list(bucket.name, list);
  return xmlResponse('ListBucketResult', [
    element('Name', bucket.name),
    keyElement(list, 'Marker', list.after),
    // Without a delimiter AWS sends none, and clients go on from the last key.
    keyElement(list, 'NextMarker', list.delimiter === '' ? undefined : page.next),
    element('MaxKeys', list.requestedLimit),
    ...pageElements(list, page),
    ...page.entries.map((object) => group('Contents', objectElements(list, object, true))),
    ...commonPrefixElements(list, page),
  ]);
}

function listObjectsV2({ bucket, query }: BucketRequest, { store }: Services): S3Response {
  const listType = query.get('list-type') ?? '';
  if (listType !== '2') throw invalidArgument('list-type', listType, 'Invalid List Type specified. It must be 2.');
  const startAfter = query.get('start-after');
  const list = readListRequest(query, 'max-keys', readContinuation(query) ?? startAfter ?? '');
  const showsOwner = query.get('fetch-owner')?.toLowerCase() === 'true';
  const page = store.objects.list(bucket.name, list);
  return xmlResponse('ListBucketResult', [
    element('Name', bucket.name),
    keyElement(list, 'StartAfter', startAfter || undefined),
    element('ContinuationToken', query.get('continuation-token')),
    element('NextContinuationToken', continuationToken(page.next)),
    element('KeyCount', page.entries.length + page.commonPrefixes.length),
    element('MaxKeys', list.requestedLimit),
    ...pageElements(list, page),
    ...page.entries.map((object) => group('Contents', objectElements(list, object, showsOwner))),
    ...commonPrefixElements(list, page),
  ]);
}

function listObjectVersions({ bucket, query }: BucketRequest, { store }: Services): S3Response {
  const list = readListRequest(query, 'max-keys', query.get('key-marker') ?? '');
  const versionMarker = query.get('version-id-marker') || undefined;
  requireNullVersion(versionMarker, 'version-id-marker');
  if (versionMarker && list.after === '') {
    throw invalidArgument(
      'version-id-marker',
      versionMarker,
      'A version-id marker cannot be specified without a key marker.',
    );
  }
  const page = store.objects.list(bucket.name, list);
  const version = [element('VersionId', NULL_VERSION), element('IsLatest', true)];
  return xmlResponse('ListVersionsResult', [
    element('Name', bucket.name),
    keyElement(list, 'KeyMarker', list.after),
    element('VersionIdMarker', versionMarker ?? ''),
    keyElement(list, 'NextKeyMarker', page.next),
    element('NextVersionIdMarker', page.next === undefined ? undefined : NULL_VERSION),
    element('MaxKeys', list.requestedLimit),
    ...pageElements(list, page),
    ...page.entries.map((object) => group('Version', [...objectElements(list, object, true), ...version])),
    ...commonPrefixElements(list, page),
  ]);
}

function objectElements(list: ListRequest, object: ListedObject, showsOwner: boolean): Xml[] {
  return [
    keyElement(list, 'Key', object.key),
    timeElement('LastModified', object.modifiedAt),
    etagElement(object.etag),
    element('Size', object.size),
    showsOwner ? ownerElement(object.owner) : NOTHING,
    storageClassElement(object.storageClass),
  ];
}
