import type { Tag } from '../../catalog/model.ts';
import { noSuchKey } from '../errors.ts';
import type { Operation } from '../operation.ts';
import { type ObjectRequest, readXml, type Services } from '../request.ts';
import { emptyResponse, NO_CONTENT, type S3Response, xmlResponse } from '../response.ts';
import { MAX_OBJECT_TAGS, parseTagging, tagElement } from '../wire/tags.ts';
import { group, type Xml } from '../xml/write.ts';

const ROW = { scope: 'object', subresource: 'tagging', parameters: ['versionId'] } as const;

export const TAGGING_OPERATIONS: readonly Operation[] = [
  {
    ...ROW,
    name: 'GetObjectTagging',
    method: 'GET',
    action: 's3:GetObjectTagging',
    permission: 'read',
    handle: getTags,
  },
  {
    ...ROW,
    name: 'PutObjectTagging',
    method: 'PUT',
    action: 's3:PutObjectTagging',
    permission: 'write',
    handle: putTags,
  },
  {
    ...ROW,
    name: 'DeleteObjectTagging',
    method: 'DELETE',
    action: 's3:DeleteObjectTagging',
    permission: 'write',
    handle: deleteTags,
  },
];

export function tagSetElements(tags: readonly Tag[] = []): Xml[] {
  return [group('TagSet', tags.map(tagElement))];
}

function getTags({ object, ref }: ObjectRequest): S3Response {
  if (!object) throw noSuchKey(ref.key);
  return xmlResponse('Tagging', tagSetElements(object.description.tags));
}

async function putTags(request: ObjectRequest, { store }: Services): Promise<S3Response> {
  const tags = parseTagging(await readXml(request, 'Tagging'), MAX_OBJECT_TAGS);
  await store.objects.redescribe(request.ref, () => ({ tags }));
  return emptyResponse();
}

async function deleteTags({ ref }: ObjectRequest, { store }: Services): Promise<S3Response> {
  await store.objects.redescribe(ref, () => ({ tags: undefined }));
  return NO_CONTENT;
}
