import { hash } from 'node:crypto';
import type { Payload, PayloadOptions } from '../../access/payload/payload.ts';
import { S3Error } from '../errors.ts';
import type { S3Request } from '../request.ts';

/** AWS's limit on one PUT or one part. */
export const MAX_UPLOAD_BYTES = 5 * 2 ** 30;

const SHA256_OF_NOTHING = hash('sha256', '');

/** The body of a PutObject or an UploadPart. */
export function openUploadBody(request: S3Request, options?: PayloadOptions): Payload {
  const { headers } = request;
  const isFramed = headers.has('content-length') || headers.has('transfer-encoding');
  // Some HTTP libraries leave out a length of zero. The hash tells that from a body that went missing on the way.
  if (!isFramed && headers.get('x-amz-content-sha256') !== SHA256_OF_NOTHING) {
    throw new S3Error('MissingContentLength', 'You must provide the Content-Length HTTP header.');
  }
  const payload = request.openPayload(options);
  checkUploadSize(payload.size ?? 0);
  return payload;
}

export function checkUploadSize(size: number): void {
  if (size <= MAX_UPLOAD_BYTES) return;
  throw new S3Error('EntityTooLarge', 'Your proposed upload exceeds the maximum allowed size. Upload it in parts.', {
    fields: { ProposedSize: String(size), MaxSizeAllowed: String(MAX_UPLOAD_BYTES) },
  });
}
