import { createHmac, hash, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { HmacKey } from '../../util/hmac.ts';
import { AccessError } from '../errors.ts';
import type { SecretLookup } from './authentication.ts';

/** A key serves one secret and region for a day, and presigned URLs last a week. */
const MAX_SIGNING_KEYS = 256;

/** Indexed by the secret itself, so that a changed secret cannot meet its old key. */
const signingKeys = new LRUCache<string, HmacKey>({ max: MAX_SIGNING_KEYS });
let latest: { secret: string; scope: string; key: HmacKey } | undefined;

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
export function signingKeyFor(secret: string, scope: string): HmacKey {
  if (latest?.secret === secret && latest.scope === scope) return latest.key;
  const id = `${scope}/${secret}`;
  let key = signingKeys.get(id);
  if (key === undefined) {
    key = new HmacKey(Buffer.from(`AWS4${secret}`));
    for (const part of scope.split('/')) key = new HmacKey(key.sign(part));
    signingKeys.set(id, key);
  }
  latest = { secret, scope, key };
  return key;
}

export function sha256Hex(data: string | Buffer): string {
  return hash('sha256', data, 'hex');
}

export function signV4(signingKey: HmacKey, stringToSign: string): string {
  return signingKey.signToHex(stringToSign);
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
