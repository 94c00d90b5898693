import { notImplemented, S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import { type BucketRequest, readXml, type Services } from '../request.ts';
import { emptyResponse, type S3Response, xmlResponse } from '../response.ts';
import { malformedXml, requireChild, requireText, textOf } from '../xml/parse.ts';
import { element, group } from '../xml/write.ts';
import { settingOperations } from './bucket-setting.ts';

const ROOT = 'ServerSideEncryptionConfiguration';
const DEFAULT = 'ApplyServerSideEncryptionByDefault';

/** As on AWS, a default governs later writes and leaves existing objects as they are. */
export const ENCRYPTION_OPERATIONS: readonly Operation[] = settingOperations({
  name: 'BucketEncryption',
  subresource: 'encryption',
  actions: ['s3:GetEncryptionConfiguration', 's3:PutEncryptionConfiguration'],
  get: getEncryption,
  put: putEncryption,
  deleted: { encryptByDefault: false },
});

function getEncryption({ bucket }: BucketRequest): S3Response {
  if (!bucket.settings.encryptByDefault) {
    throw new S3Error(
      'ServerSideEncryptionConfigurationNotFoundError',
      'The server side encryption configuration was not found',
    );
  }
  return xmlResponse(ROOT, [
    group('Rule', [group(DEFAULT, [element('SSEAlgorithm', 'AES256')]), element('BucketKeyEnabled', false)]),
  ]);
}

async function putEncryption(request: BucketRequest, { store }: Services): Promise<S3Response> {
  const byDefault = requireChild(requireChild(await readXml(request, ROOT), 'Rule'), DEFAULT);
  const algorithm = requireText(byDefault, 'SSEAlgorithm').trim();
  if (algorithm.startsWith('aws:kms') || textOf(byDefault, 'KMSMasterKeyID')) {
    throw notImplemented('encryption with KMS keys. Ask for AES256 instead');
  }
  if (algorithm !== 'AES256') throw malformedXml('The SSEAlgorithm must be AES256.');
  await store.buckets.configure(request.bucket.name, () => ({ encryptByDefault: true }));
  return emptyResponse();
}
