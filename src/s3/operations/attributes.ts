import { authorize } from '../../access/authorize.ts';
import type { Assembly, StoredObject } from '../../catalog/model.ts';
import { httpDate } from '../../util/dates.ts';
import { invalidArgument, noSuchKey, S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import type { Fields, ObjectRequest } from '../request.ts';
import { type S3Response, xmlResponse } from '../response.ts';
import { isNotModified } from '../wire/conditions.ts';
import { readInteger } from '../wire/integer.ts';
import { PAGE_SIZE } from '../wire/list-query.ts';
import { bareValue } from '../wire/multipart-checksum.ts';
import { checksumElement, objectChecksumElements, storageClassElement } from '../xml/common.ts';
import { element, group, NOTHING, type Xml } from '../xml/write.ts';

const ATTRIBUTES_HEADER = 'x-amz-object-attributes';

const ATTRIBUTES = new Map<string, (object: StoredObject, headers: Fields) => Xml>([
  ['ETag', ({ etag }) => element('ETag', etag)],
  [
    'Checksum',
    ({ checksum }) =>
      checksum ? group('Checksum', objectChecksumElements({ ...checksum, value: bareValue(checksum) })) : NOTHING,
  ],
  ['ObjectParts', (object, headers) => (object.assembly ? partsElement(object, object.assembly, headers) : NOTHING)],
  ['StorageClass', ({ description }) => storageClassElement(description.storageClass)],
  ['ObjectSize', ({ content }) => element('ObjectSize', content.size)],
]);

export const ATTRIBUTE_OPERATIONS: readonly Operation[] = [
  {
    name: 'GetObjectAttributes',
    method: 'GET',
    scope: 'object',
    subresource: 'attributes',
    action: 's3:GetObjectAttributes',
    permission: 'read',
    handle: getObjectAttributes,
  },
];

function getObjectAttributes({ caller, bucket, headers, object, ref }: ObjectRequest): S3Response {
  // As on AWS, this takes both actions, so that a policy that denies reading denies this too.
  authorize({ caller, action: 's3:GetObject', permission: 'read', bucket, key: ref.key, object });
  const wanted = readWanted(headers);
  if (!object) throw noSuchKey(ref.key);
  const modified = { 'last-modified': httpDate(object.modifiedAt) };
  if (isNotModified(headers, object)) return { status: 304, headers: modified };
  const elements = [...ATTRIBUTES].filter(([name]) => wanted.includes(name)).map(([, write]) => write(object, headers));
  return xmlResponse('GetObjectAttributesResponse', elements, modified);
}

function readWanted(headers: Fields): string[] {
  const list = headers.get(ATTRIBUTES_HEADER);
  if (!list) throw new S3Error('InvalidRequest', `The ${ATTRIBUTES_HEADER} header is missing or empty.`);
  const names = list.split(',').map((name) => name.trim());
  if (names.every((name) => ATTRIBUTES.has(name))) return names;
  throw invalidArgument(ATTRIBUTES_HEADER, list, `Invalid attribute name. Use ${[...ATTRIBUTES.keys()].join(', ')}.`);
}

/** As on AWS, the parts themselves are listed only for an object with a composite checksum. */
function partsElement({ checksum }: StoredObject, { parts }: Assembly, headers: Fields): Xml {
  const count = element('PartsCount', parts.length);
  if (checksum?.type !== 'COMPOSITE') return group('ObjectParts', [count]);

  const marker = readInteger(headers, 'x-amz-part-number-marker') ?? 0;
  const limit = Math.min(readInteger(headers, 'x-amz-max-parts') ?? PAGE_SIZE, PAGE_SIZE);
  const remaining = parts.filter((part) => part.number > marker);
  const page = remaining.slice(0, limit);
  return group('ObjectParts', [
    count,
    element('PartNumberMarker', marker),
    element('NextPartNumberMarker', page.at(-1)?.number),
    element('MaxParts', limit),
    element('IsTruncated', limit > 0 && remaining.length > limit),
    ...page.map(({ number, size, checksum: value }) =>
      group('Part', [
        element('PartNumber', number),
        element('Size', size),
        checksumElement(value === undefined ? undefined : { algorithm: checksum.algorithm, value }),
      ]),
    ),
  ]);
}
