import { AccessError } from '../errors.ts';
import type { SecretLookup } from './authentication.ts';
import { parseTimestamp } from './clock.ts';
import { requireSecret, signatureMismatch, signaturesMatch, signingKeyFor, signV2, signV4 } from './crypto.ts';
import { parseCredential, V4_ALGORITHM } from './v4-claim.ts';

/** A browser upload's form fields, by lower-case name. */
type FormFields = ReadonlyMap<string, string>;

const V4_FIELDS = ['x-amz-algorithm', 'x-amz-credential', 'x-amz-signature'];
const V2_FIELDS = ['awsaccesskeyid', 'signature'];

/**
 * The access key that signed a form's `policy` field, or undefined for a form without credentials.
 * This proves only who wrote the policy. The caller must enforce its expiration and every condition.
 */
export function verifyPostPolicySignature(fields: FormFields, secretOf: SecretLookup): string | undefined {
  const isV4 = V4_FIELDS.some((name) => fields.has(name));
  const isV2 = V2_FIELDS.some((name) => fields.has(name));
  if (isV4 && isV2) throw new AccessError('InvalidArgument', 'A form may carry only one kind of signature.');
  if (isV4) return verifyV4(fields, secretOf);
  return isV2 ? verifyV2(fields, secretOf) : undefined;
}

function verifyV4(fields: FormFields, secretOf: SecretLookup): string {
  if (required(fields, 'x-amz-algorithm') !== V4_ALGORITHM) {
    throw new AccessError('InvalidArgument', `x-amz-algorithm only supports "${V4_ALGORITHM}".`);
  }
  const timestamp = required(fields, 'x-amz-date');
  if (parseTimestamp(timestamp) === undefined) {
    throw new AccessError('InvalidArgument', 'x-amz-date must have the form 20130524T000000Z.');
  }
  const { accessKey, scope } = parseCredential(required(fields, 'x-amz-credential'), timestamp, 'InvalidArgument');
  const signature = required(fields, 'x-amz-signature');
  const expected = signV4(signingKeyFor(requireSecret(secretOf, accessKey), scope), required(fields, 'policy'));
  if (!signaturesMatch(expected, signature)) throw signatureMismatch({ AWSAccessKeyId: accessKey });
  return accessKey;
}

function verifyV2(fields: FormFields, secretOf: SecretLookup): string {
  const accessKey = required(fields, 'awsaccesskeyid');
  const signature = required(fields, 'signature');
  const expected = signV2(requireSecret(secretOf, accessKey), required(fields, 'policy'));
  if (!signaturesMatch(expected, signature)) throw signatureMismatch({ AWSAccessKeyId: accessKey });
  return accessKey;
}

function required(fields: FormFields, name: string): string {
  const value = fields.get(name);
  if (!value) {
    throw new AccessError('InvalidArgument', `Bucket POST must contain a field named '${name}', before the file.`, {
      fields: { ArgumentName: name },
    });
  }
  return value;
}
