import { holds } from '../../access/authorize.ts';
import type { Bucket } from '../../catalog/model.ts';
import { anonymousReadFor, checkOwnership } from '../acl-rules.ts';
import { S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import { type BucketRequest, readSmallBody, type S3Request, type Services } from '../request.ts';
import { emptyResponse, NO_CONTENT, type S3Response, xmlResponse } from '../response.ts';
import { readAclHeaders } from '../wire/acl-document.ts';
import { readInteger } from '../wire/integer.ts';
import { continuationToken, readContinuation } from '../wire/list-query.ts';
import { parseOwnership } from '../wire/ownership.ts';
import { locationResponse, parseLocation, regionOf } from '../wire/region.ts';
import { MAX_BUCKET_TAGS, parseTags } from '../wire/tags.ts';
import { ownerElement, timeElement } from '../xml/common.ts';
import { childNamed, parseXml } from '../xml/parse.ts';
import { element, group, type Xml } from '../xml/write.ts';

const MAX_BUCKETS_PER_PAGE = 10_000;

export const BUCKET_OPERATIONS: readonly Operation[] = [
  {
    name: 'ListBuckets',
    method: 'GET',
    scope: 'service',
    action: 's3:ListAllMyBuckets',
    permission: 'read',
    handle: listBuckets,
  },
  {
    name: 'CreateBucket',
    method: 'PUT',
    scope: 'bucket',
    missingBucket: 'expected',
    action: 's3:CreateBucket',
    permission: 'owner',
    handle: createBucket,
  },
  {
    name: 'HeadBucket',
    method: 'HEAD',
    scope: 'bucket',
    action: 's3:ListBucket',
    permission: 'read',
    handle: ({ bucket }) => emptyResponse({ 'x-amz-bucket-region': regionOf(bucket) }),
  },
  {
    name: 'DeleteBucket',
    method: 'DELETE',
    scope: 'bucket',
    missingBucket: 'refuse',
    action: 's3:DeleteBucket',
    permission: 'owner',
    handle: deleteBucket,
  },
  {
    name: 'GetBucketLocation',
    method: 'GET',
    scope: 'bucket',
    subresource: 'location',
    action: 's3:GetBucketLocation',
    permission: 'read',
    handle: ({ bucket }) => locationResponse(bucket),
  },
];

function listBuckets({ query, caller }: S3Request, { store }: Services): S3Response {
  const limit = readInteger(query, 'max-buckets', 1, MAX_BUCKETS_PER_PAGE) ?? MAX_BUCKETS_PER_PAGE;
  const after = readContinuation(query) ?? '';
  const prefix = query.get('prefix');
  const region = query.get('bucket-region');
  const matching = store.buckets
    .list()
    .filter(({ name }) => name > after && name.startsWith(prefix ?? ''))
    .filter((bucket) => holds(caller, bucket, 'read') && (!region || regionOf(bucket) === region));
  const page = matching.slice(0, limit);
  return xmlResponse('ListAllMyBucketsResult', [
    ownerElement(caller.id),
    group('Buckets', page.map(bucketElement)),
    element('ContinuationToken', matching.length > limit ? continuationToken(page.at(-1)?.name) : undefined),
    element('Prefix', prefix),
  ]);
}

function bucketElement(bucket: Bucket): Xml {
  return group('Bucket', [
    element('Name', bucket.name),
    timeElement('CreationDate', bucket.createdAt),
    element('BucketRegion', regionOf(bucket)),
  ]);
}

/** As in us-east-1, creating one's own bucket again succeeds and changes nothing. */
async function createBucket(request: BucketRequest, { store }: Services): Promise<S3Response> {
  const ownership = request.headers.get('x-amz-object-ownership');
  const settings = {
    anonymousRead: anonymousReadFor(readAclHeaders(request.headers, [request.caller.id])),
    ownership: ownership ? parseOwnership(ownership) : undefined,
  };
  checkOwnership(settings);
  const body = await readSmallBody(request);
  const configuration = body.length > 0 ? parseXml(body, 'CreateBucketConfiguration') : undefined;
  const location = configuration && parseLocation(configuration);
  const tagList = configuration && childNamed(configuration, 'Tags');
  const tags = tagList && parseTags(tagList, MAX_BUCKET_TAGS);

  const bucket = await store.buckets.findOrCreate(request.bucket.name, request.caller.id, {
    ...settings,
    location,
    tags,
  });
  const { name } = bucket;
  if (holds(request.caller, bucket, 'write')) return emptyResponse({ location: `/${name}` });
  throw new S3Error('BucketAlreadyExists', 'The requested bucket name is taken. Choose another.', {
    fields: { BucketName: name },
  });
}

async function deleteBucket({ bucket }: BucketRequest, { store }: Services): Promise<S3Response> {
  await store.buckets.delete(bucket.name);
  return NO_CONTENT;
}
