import { allowsEveryone, isAnonymousReadInForce, isPolicyPublic } from '../../access/authorize.ts';
import type { PublicAccessBlock } from '../../catalog/model.ts';
import { S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import { type BucketRequest, readSmallBody, readXml, type Services } from '../request.ts';
import { emptyResponse, NO_CONTENT, type S3Response, xmlResponse } from '../response.ts';
import { malformedXml, textOf, type XmlElement } from '../xml/parse.ts';
import { element } from '../xml/write.ts';
import { settingOperations } from './bucket-setting.ts';

const BLOCK_ROOT = 'PublicAccessBlockConfiguration';

/** A policy may name only what can be enforced, so these need the whole table, of which they are a part. */
export function policyOperations(table: () => readonly Operation[]): Operation[] {
  return [
    ...settingOperations({
      name: 'BucketPolicy',
      subresource: 'policy',
      actions: ['s3:GetBucketPolicy', 's3:PutBucketPolicy', 's3:DeleteBucketPolicy'],
      get: getPolicy,
      put: (request, services) => putPolicy(request, services, table()),
      deleted: { policy: undefined },
    }),
    ...settingOperations({
      name: 'PublicAccessBlock',
      subresource: 'publicAccessBlock',
      actions: ['s3:GetBucketPublicAccessBlock', 's3:PutBucketPublicAccessBlock'],
      get: getBlock,
      put: putBlock,
      deleted: { publicAccessBlock: undefined },
    }),
    {
      name: 'GetBucketPolicyStatus',
      method: 'GET',
      scope: 'bucket',
      subresource: 'policyStatus',
      action: 's3:GetBucketPolicyStatus',
      permission: 'owner',
      handle: ({ bucket: { settings } }) =>
        xmlResponse('PolicyStatus', [
          element('IsPublic', isAnonymousReadInForce(settings) || isPolicyPublic(settings)),
        ]),
    },
  ];
}

function getPolicy({ bucket }: BucketRequest): S3Response {
  const { policy } = bucket.settings;
  if (!policy) throw new S3Error('NoSuchBucketPolicy', 'The bucket policy does not exist');
  return { status: 200, headers: { 'content-type': 'application/json' }, body: Buffer.from(policy.text) };
}

async function putPolicy(
  request: BucketRequest,
  { store }: Services,
  operations: readonly Operation[],
): Promise<S3Response> {
  const { parsePolicy } = await import('../wire/policy-document.ts');
  const policy = parsePolicy(await readSmallBody(request), {
    bucket: request.bucket.name,
    operations,
    keys: store.keys,
  });
  await store.buckets.configure(request.bucket.name, ({ publicAccessBlock }) => {
    if (!publicAccessBlock?.blockPublicPolicy || !policy.statements.some(allowsEveryone)) return { policy };
    throw new S3Error('AccessDenied', "The bucket's public access block refuses a policy that allows everyone.");
  });
  return NO_CONTENT;
}

function getBlock({ bucket }: BucketRequest): S3Response {
  const block = bucket.settings.publicAccessBlock;
  if (!block) {
    throw new S3Error('NoSuchPublicAccessBlockConfiguration', 'The public access block configuration was not found');
  }
  return xmlResponse(BLOCK_ROOT, [
    element('BlockPublicAcls', block.blockPublicAcls),
    element('IgnorePublicAcls', block.ignorePublicAcls),
    element('BlockPublicPolicy', block.blockPublicPolicy),
    element('RestrictPublicBuckets', block.restrictPublicBuckets),
  ]);
}

async function putBlock(request: BucketRequest, { store }: Services): Promise<S3Response> {
  const root = await readXml(request, BLOCK_ROOT);
  const publicAccessBlock: PublicAccessBlock = {
    blockPublicAcls: readSwitch(root, 'BlockPublicAcls'),
    ignorePublicAcls: readSwitch(root, 'IgnorePublicAcls'),
    blockPublicPolicy: readSwitch(root, 'BlockPublicPolicy'),
    restrictPublicBuckets: readSwitch(root, 'RestrictPublicBuckets'),
  };
  await store.buckets.configure(request.bucket.name, () => ({ publicAccessBlock }));
  return emptyResponse();
}

function readSwitch(root: XmlElement, name: string): boolean {
  const text = textOf(root, name)?.trim().toLowerCase() ?? 'false';
  if (text !== 'true' && text !== 'false') throw malformedXml(`${name} must be true or false.`);
  return text === 'true';
}
