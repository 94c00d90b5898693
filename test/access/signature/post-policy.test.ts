import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { verifyPostPolicySignature } from '../../../src/access/signature/post-policy.ts';
import { signPolicy } from '../../support/signer.ts';
import { KEY, now, secretOf, thrownBy } from './fixtures.ts';

const policy = btoa('{"expiration":"2013-05-25T00:00:00Z","conditions":[{"bucket":"b"}]}');
const v4 = signPolicy(policy, KEY, { now });
const signature = createHmac('sha1', KEY.secretKey).update(policy).digest('base64');
const v2 = { policy, awsaccesskeyid: KEY.accessKey, signature };

const check = (fields: Record<string, string>, lookup = secretOf) =>
  verifyPostPolicySignature(new Map(Object.entries(fields)), lookup);

describe.each([
  ['V4', v4],
  ['V2', v2],
])('a %s form', (_, fields) => {
  test('names its signer', () => expect(check(fields)).toBe(KEY.accessKey));

  test('is refused with another policy, secret or key', () => {
    expect(thrownBy(() => check({ ...fields, policy: btoa('{}') })).code).toBe('SignatureDoesNotMatch');
    expect(thrownBy(() => check(fields, () => 'other')).code).toBe('SignatureDoesNotMatch');
    expect(thrownBy(() => check(fields, () => undefined)).code).toBe('InvalidAccessKeyId');
  });

  test.each(Object.keys(fields))('needs %s', (missing) => {
    const rest = Object.fromEntries(Object.entries(fields).filter(([name]) => name !== missing));
    expect(thrownBy(() => check(rest)).code).toBe('InvalidArgument');
  });
});

test('a form without credentials is anonymous, and one with both kinds is refused', () => {
  expect(check({ key: 'k', policy })).toBeUndefined();
  expect(thrownBy(() => check({ ...v4, ...v2 })).code).toBe('InvalidArgument');
});
