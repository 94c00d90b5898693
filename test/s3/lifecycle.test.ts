import {
  GetBucketLifecycleConfigurationCommand,
  type LifecycleRule,
  PutBucketLifecycleConfigurationCommand,
} from '@aws-sdk/client-s3';
import { expect, it } from 'vitest';
import { until } from '../support/wait.ts';
import { outcome, texts, useBridge } from './harness.ts';

const t = useBridge();
const DAY = 86_400_000;
const Status = 'Enabled';

const putRules = (...Rules: LifecycleRule[]) =>
  t.bridge.s3.send(new PutBucketLifecycleConfigurationCommand({ Bucket: t.Bucket, LifecycleConfiguration: { Rules } }));

it('gives rules back as they were written', async () => {
  const And = { Prefix: 'a/', Tags: [{ Key: 'k', Value: 'v' }], ObjectSizeGreaterThan: 0, ObjectSizeLessThan: 9 };
  const rules: LifecycleRule[] = [
    { ID: 'bare', Status, Prefix: '', Expiration: { Days: 1 } },
    { ID: 'and', Status: 'Disabled', Filter: { And }, Expiration: { Date: new Date('2999-01-01') } },
    { ID: 'all', Status, Filter: {}, AbortIncompleteMultipartUpload: { DaysAfterInitiation: 2 } },
    {
      ID: 'versions',
      Status,
      Filter: { Prefix: 'b' },
      Expiration: { ExpiredObjectDeleteMarker: true },
      NoncurrentVersionExpiration: { NoncurrentDays: 3 },
    },
  ];
  await putRules(...rules);
  expect((await t.bridge.s3.send(new GetBucketLifecycleConfigurationCommand({ Bucket: t.Bucket }))).Rules).toEqual(
    rules,
  );
  expect(outcome(await t.signed('DELETE', '?lifecycle'))).toBe('204');
  expect(outcome(await t.signed('GET', '?lifecycle'))).toBe('404 NoSuchLifecycleConfiguration');
});

it('says when an object expires and when an upload is aborted', async () => {
  await putRules(
    {
      ID: 'late',
      Status,
      Prefix: 'tmp/',
      Expiration: { Days: 9 },
      AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 },
    },
    { ID: 'so soon', Status, Prefix: 'tmp/', Expiration: { Days: 2 } },
  );
  const written = await t.put('tmp/k', 'a');
  const { headers } = await t.signed('HEAD', 'tmp/k');
  const modified = Date.parse(headers['last-modified'] ?? '');
  const expected = `expiry-date="${new Date(modified - (modified % DAY) + 3 * DAY).toUTCString()}", rule-id="so%20soon"`;
  expect([written.headers['x-amz-expiration'], headers['x-amz-expiration']]).toEqual([expected, expected]);
  expect((await t.put('kept', 'a')).headers['x-amz-expiration']).toBeUndefined();
  expect((await t.signed('POST', 'tmp/k?uploads')).headers['x-amz-abort-rule-id']).toBe('late');
  expect((await t.signed('GET', await t.upload('tmp/k'))).headers['x-amz-abort-rule-id']).toBe('late');
});

it('deletes exactly the objects that fit every part of a filter', async () => {
  const tagged = { 'x-amz-tagging': 'a=1&b=2&c=3' };
  await t.put('tmp/doomed', '123', tagged);
  await t.put('tmp/large', '1234', tagged);
  await t.put('tmp/other-tag', '123', { 'x-amz-tagging': 'a=1&b=3' });
  await t.put('tmp/small', '12', tagged);
  await t.put('up', '123', tagged);
  const Tags = [
    { Key: 'a', Value: '1' },
    { Key: 'b', Value: '2' },
  ];
  const Expiration = { Date: new Date('2020-01-01') };
  await putRules(
    { Status, Filter: { And: { Prefix: 'tmp/', Tags, ObjectSizeGreaterThan: 2, ObjectSizeLessThan: 4 } }, Expiration },
    { Status: 'Disabled', Filter: {}, Expiration },
  );
  await until(async () => (await t.signed('HEAD', 'tmp/doomed')).status === 404);
  expect(texts(await t.signed('GET', ''), 'Key')).toEqual(['tmp/large', 'tmp/other-tag', 'tmp/small', 'up']);
});

it('refuses what it would not carry out as written', async () => {
  const on = '<Status>Enabled</Status>';
  const expire = '<Expiration><Days>1</Days></Expiration>';
  const tag = '<Tag><Key>a</Key><Value>b</Value></Tag>';
  const abort =
    '<AbortIncompleteMultipartUpload><DaysAfterInitiation>1</DaysAfterInitiation></AbortIncompleteMultipartUpload>';
  for (const [expected, rule] of [
    ['501 NotImplemented', `${on}<Filter/><Transition><Days>1</Days><StorageClass>GLACIER</StorageClass></Transition>`],
    ['400 MalformedXML', `${on}<Filter><Suffix>.tmp</Suffix></Filter>${expire}`],
    ['400 MalformedXML', `${on}<Filter>tmp/</Filter>${expire}`],
    ['400 MalformedXML', `${on}<Filter><Prefix><Prefix>tmp/</Prefix></Prefix></Filter>${expire}`],
    ['400 MalformedXML', `${on}<Filter><Prefix>a</Prefix>${tag}</Filter>${expire}`],
    ['400 MalformedXML', `${on}${expire}`],
    ['400 MalformedXML', `<Status>enabled</Status><Filter/>${expire}`],
    ['400 InvalidRequest', `${on}<Filter/>`],
    ['400 InvalidRequest', `${on}<Filter>${tag}</Filter>${abort}`],
    ['400 InvalidArgument', `${on}<Filter/><Expiration><Days>0</Days></Expiration>`],
    ['400 InvalidArgument', `${on}<Filter/><Expiration><Date>2030-01-01T12:00:00Z</Date></Expiration>`],
    ['400 InvalidArgument', `<ID>a</ID>${on}<Filter/>${expire}</Rule><Rule><ID>a</ID>${on}<Filter/>${expire}`],
  ]) {
    const body = `<LifecycleConfiguration><Rule>${rule}</Rule></LifecycleConfiguration>`;
    expect(outcome(await t.signed('PUT', '?lifecycle', {}, body)), rule).toBe(expected);
  }
});
