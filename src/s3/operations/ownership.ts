import { checkOwnership } from '../acl-rules.ts';
import { S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import { type BucketRequest, readXml, type Services } from '../request.ts';
import { emptyResponse, type S3Response, xmlResponse } from '../response.ts';
import { parseOwnership } from '../wire/ownership.ts';
import { requireChild, requireText } from '../xml/parse.ts';
import { element, group } from '../xml/write.ts';
import { settingOperations } from './bucket-setting.ts';

const ROOT = 'OwnershipControls';

export const OWNERSHIP_OPERATIONS: readonly Operation[] = settingOperations({
  name: 'BucketOwnershipControls',
  subresource: 'ownershipControls',
  actions: ['s3:GetBucketOwnershipControls', 's3:PutBucketOwnershipControls'],
  get: getOwnership,
  put: putOwnership,
  deleted: { ownership: undefined },
});

function getOwnership({ bucket }: BucketRequest): S3Response {
  const { ownership } = bucket.settings;
  if (!ownership) throw new S3Error('OwnershipControlsNotFoundError', 'The bucket ownership controls were not found');
  return xmlResponse(ROOT, [group('Rule', [element('ObjectOwnership', ownership)])]);
}

async function putOwnership(request: BucketRequest, { store }: Services): Promise<S3Response> {
  const rule = requireChild(await readXml(request, ROOT), 'Rule');
  const ownership = parseOwnership(requireText(rule, 'ObjectOwnership').trim());
  await store.buckets.configure(request.bucket.name, (current) => {
    checkOwnership({ ...current, ownership });
    return { ownership };
  });
  return emptyResponse();
}
