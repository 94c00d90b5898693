import {
  GetBucketAclCommand,
  GetObjectAclCommand,
  type ObjectOwnership,
  PutBucketEncryptionCommand,
  PutBucketOwnershipControlsCommand,
  PutObjectAclCommand,
  type ServerSideEncryption,
} from '@aws-sdk/client-s3';
import { expect, it } from 'vitest';
import { createKey } from '../support/keys.ts';
import { signHeader } from '../support/signer.ts';
import { outcome, texts, useBridge } from './harness.ts';

const t = useBridge();
const PUBLIC = { 'x-amz-acl': 'public-read' };
const EVERYONE_READS = {
  Grantee: { Type: 'Group', URI: 'http://acs.amazonaws.com/groups/global/AllUsers' },
  Permission: 'READ',
};
const OWNER_RULES = { Grantee: { Type: 'CanonicalUser', ID: 'root', DisplayName: 'root' }, Permission: 'FULL_CONTROL' };

const anyone = async (path: string) => (await t.anonymous('GET', path)).status;
const aclOf = (Key: string) => t.bridge.s3.send(new GetObjectAclCommand({ Bucket: t.Bucket, Key }));
const setAcl = (Key: string, AccessControlPolicy: object) =>
  t.bridge.s3.send(new PutObjectAclCommand({ Bucket: t.Bucket, Key, AccessControlPolicy }));
const setOwnership = (ObjectOwnership: ObjectOwnership) =>
  t.bridge.s3.send(
    new PutBucketOwnershipControlsCommand({ Bucket: t.Bucket, OwnershipControls: { Rules: [{ ObjectOwnership }] } }),
  );

it('takes back in XML the ACLs that it gives out', async () => {
  await t.put('k', 'hello');
  for (const [canned, status] of [
    ['public-read', 200],
    ['private', 403],
    ['authenticated-read', 403],
  ] as const) {
    await t.put('model', 'hello', { 'x-amz-acl': canned });
    const { Owner, Grants } = await aclOf('model');
    await setAcl('k', { Owner, Grants });
    expect([await anyone('k'), (await aclOf('k')).Grants]).toEqual([status, Grants]);
  }
});

it('refuses a grant that it would not enforce, and a request with no ACL', async () => {
  await t.put('k', 'hello', PUBLIC);
  for (const grant of [
    { ...EVERYONE_READS, Permission: 'WRITE' },
    { Grantee: { Type: 'CanonicalUser', ID: 'other' }, Permission: 'READ' },
  ]) {
    await expect(setAcl('k', { Grants: [grant] })).rejects.toMatchObject({ name: 'NotImplemented' });
  }
  expect(outcome(await t.signed('PUT', 'k?acl', {}, ''))).toBe('400 MissingSecurityHeader');
  expect(outcome(await t.signed('PUT', 'k?acl', {}, '<AccessControlPolicy/>'))).toBe('400 MalformedACLError');
  expect(outcome(await t.signed('PUT', 'missing?acl', PUBLIC, ''))).toBe('404 NoSuchKey');
  expect((await aclOf('k')).Grants).toEqual([EVERYONE_READS, OWNER_RULES]);
});

it('does not publish a private object for an ACL that counts as none', async () => {
  await t.put('k', 'hello', { 'x-amz-acl': 'private' });
  await t.put('k?acl', '', { 'x-amz-acl': 'bucket-owner-full-control' });
  expect((await t.signed('HEAD', 'k')).headers['x-ipfs-path']).toBeUndefined();
});

it("takes a bucket's public-read for anonymous reads, never for listing", async () => {
  await t.put(`/${t.Bucket}`, '', PUBLIC);
  await t.put('k', 'hello');
  // As rclone does before each upload.
  await t.put(`/${t.Bucket}`, '', { 'x-amz-acl': 'private' });
  expect([await anyone('k'), await anyone('')]).toEqual([200, 403]);
  const { Grants } = await t.bridge.s3.send(new GetBucketAclCommand({ Bucket: t.Bucket }));
  expect([Grants, (await aclOf('k')).Grants]).toEqual(Array(2).fill([EVERYONE_READS, OWNER_RULES]));
  await expect(setOwnership('BucketOwnerEnforced')).rejects.toMatchObject({
    name: 'InvalidBucketAclWithObjectOwnership',
  });

  await t.put('?acl', '', { 'x-amz-acl': 'private' });
  expect(await anyone('k')).toBe(403);
});

it('follows the ownership controls', async () => {
  const app = await createKey(t.bridge, 'app', '--bucket', t.Bucket);
  const write = async (key: string, headers = {}) =>
    outcome(await t.send(signHeader(t.request('PUT', key, headers, 'x'), app)));
  await setOwnership('BucketOwnerPreferred');
  await write('a', PUBLIC);
  await write('b', { 'x-amz-acl': 'bucket-owner-full-control' });
  await setOwnership('BucketOwnerEnforced');
  expect([await write('c', PUBLIC), await write('c')]).toEqual(['400 AccessControlListNotSupported', '200']);
  expect(texts(await t.signed('GET', ''), 'ID')).toEqual(['app', 'root', 'root']);
  expect([await anyone('a'), (await aclOf('a')).Grants]).toEqual([403, [OWNER_RULES]]);
  await t.signed('DELETE', '?ownershipControls');
  expect(await anyone('a')).toBe(200);
});

it('seals new objects under a default encryption', async () => {
  const setDefault = (SSEAlgorithm: ServerSideEncryption) =>
    t.bridge.s3.send(
      new PutBucketEncryptionCommand({
        Bucket: t.Bucket,
        ServerSideEncryptionConfiguration: { Rules: [{ ApplyServerSideEncryptionByDefault: { SSEAlgorithm } }] },
      }),
    );
  await expect(setDefault('aws:kms')).rejects.toMatchObject({ name: 'NotImplemented' });
  expect(outcome(await t.signed('GET', '?encryption'))).toBe('404 ServerSideEncryptionConfigurationNotFoundError');
  await setDefault('AES256');
  for (const { headers } of [await t.put('k', 'hello', PUBLIC), await t.signed('POST', 'big?uploads')]) {
    expect([headers['x-amz-server-side-encryption'], headers['x-ipfs-path']]).toEqual(['AES256', undefined]);
  }
  expect(await anyone('k')).toBe(200);
  await t.signed('DELETE', '?encryption');
  expect((await t.put('k', 'hello')).headers['x-ipfs-path']).toBeDefined();
});
