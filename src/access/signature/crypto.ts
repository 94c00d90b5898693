import { createHmac, hash, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { AccessError } from '../errors.ts';
import type { SecretLookup } from './authentication.ts';

/** A key serves one secret and region for a day, and presigned URLs last a week. */
const MAX_SIGNING_KEYS = 256;

/** Indexed by the secret itself, so that a changed secret cannot meet its old key. */
const signingKeys = new LRUCache<string, Buffer>({ max: MAX_SIGNING_KEYS });

export function requireSecret(secretOf: SecretLookup, accessKey: string): string {
  const secret = secretOf(accessKey);
  if (secret === undefined) {
    throw new AccessError('InvalidAccessKeyId', 'The access key ID you provided does not exist in our records.', {
      fields: { AWSAccessKeyId: accessKey },
    });
  }
  return secret;
}

/** `scope` is `<day>/<region>/s3/aws4_request`. */
export function signingKeyFor(secret: string, scope: string): Buffer {
  const id = `${scope}/${secret}`;
  let key = signingKeys.get(id);
  if (key === undefined) {
    key = Buffer.from(`AWS4${secret}`);
    for (const part of scope.split('/')) key = createHmac('sha256', key).update(part).digest();
    signingKeys.set(id, key);
  }
  return key;
}

export function sha256Hex(data: string | Buffer): string {
  return hash('sha256', data, 'hex');
}

export function signV4(signingKey: Buffer, stringToSign: string): string {
  return createHmac('sha256', signingKey).update(stringToSign).digest('hex');
}

export function signV2(secret: string, stringToSign: string | Buffer): string {
  return createHmac('sha1', secret).update(stringToSign).digest('base64');
}

/** The one comparison for request, chunk, trailer and policy signatures. Its time does not tell where they differ. */
export function signaturesMatch(expected: string, provided: string): boolean {
  const expectedBytes = Buffer.from(expected);
  const providedBytes = Buffer.from(provided);
  return expectedBytes.length === providedBytes.length && timingSafeEqual(expectedBytes, providedBytes);
}

export function signatureMismatch(fields: Record<string, string>, hint?: string): AccessError {
  return new AccessError(
    'SignatureDoesNotMatch',
    'The request signature we calculated does not match the signature you provided. Check your key and signing method.',
    { fields, hint },
  );
}
