import { S3Error } from '../errors.ts';
import type { Operation } from '../operation.ts';
import type { BucketRequest } from '../request.ts';
import { xmlResponse } from '../response.ts';
import { element } from '../xml/write.ts';

const ROW = { method: 'GET', scope: 'bucket', permission: 'read' } as const;

/** Tools that describe a bucket ask about features that we lack. They hear what AWS says where these are not in use. */
export const SWITCHED_OFF_OPERATIONS: readonly Operation[] = [
  {
    ...ROW,
    name: 'GetBucketVersioning',
    subresource: 'versioning',
    action: 's3:GetBucketVersioning',
    handle: () => xmlResponse('VersioningConfiguration', []),
  },
  {
    ...ROW,
    name: 'GetBucketRequestPayment',
    subresource: 'requestPayment',
    action: 's3:GetBucketRequestPayment',
    handle: () => xmlResponse('RequestPaymentConfiguration', [element('Payer', 'BucketOwner')]),
  },
  {
    ...ROW,
    name: 'GetBucketAccelerateConfiguration',
    subresource: 'accelerate',
    action: 's3:GetAccelerateConfiguration',
    handle: () => xmlResponse('AccelerateConfiguration', []),
  },
  {
    ...ROW,
    name: 'GetBucketNotificationConfiguration',
    subresource: 'notification',
    action: 's3:GetBucketNotification',
    handle: () => xmlResponse('NotificationConfiguration', []),
  },
  {
    ...ROW,
    name: 'GetBucketWebsite',
    subresource: 'website',
    action: 's3:GetBucketWebsite',
    handle({ bucket }: BucketRequest): never {
      throw new S3Error('NoSuchWebsiteConfiguration', 'The specified bucket does not have a website configuration', {
        fields: { BucketName: bucket.name },
      });
    },
  },
];
