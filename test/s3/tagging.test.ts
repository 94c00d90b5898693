import {
  CreateBucketCommand,
  GetBucketTaggingCommand,
  GetObjectTaggingCommand,
  PutObjectTaggingCommand,
} from '@aws-sdk/client-s3';
import { expect, it } from 'vitest';
import { outcome, partList, useBridge } from './harness.ts';

const t = useBridge();

async function tagsOf(Key: string) {
  const { TagSet = [] } = await t.bridge.s3.send(new GetObjectTaggingCommand({ Bucket: t.Bucket, Key }));
  return TagSet.map(({ Key, Value }) => `${Key}=${Value}`);
}

const tagging = (...tags: [string, string][]) =>
  `<Tagging><TagSet>${tags.map(([k, v]) => `<Tag><Key>${k}</Key><Value>${v}</Value></Tag>`).join('')}</TagSet></Tagging>`;
const numbered = (count: number) => tagging(...Array.from({ length: count }, (_, n): [string, string] => [`${n}`, '']));

it('keeps the tags of an upload, and changes them without touching the object', async () => {
  await t.put('k', 'hello', { 'x-amz-tagging': 'z=%C3%A9+%2B&flag', 'x-amz-acl': 'public-read' });
  expect(await tagsOf('k')).toEqual(['flag=', 'z=é +']);
  const before = (await t.signed('HEAD', 'k')).headers;
  expect(before['x-amz-tagging-count']).toBe('2');
  expect((await t.anonymous('GET', 'k')).headers['x-amz-tagging-count']).toBeUndefined();

  const Tagging = { TagSet: [{ Key: '__proto__', Value: '<&>' }] };
  await t.bridge.s3.send(new PutObjectTaggingCommand({ Bucket: t.Bucket, Key: 'k', VersionId: 'null', Tagging }));
  expect(await tagsOf('k')).toEqual(['__proto__=<&>']);
  expect(outcome(await t.signed('DELETE', 'k?tagging'))).toBe('204');
  const after = await t.signed('GET', 'k');
  expect(after.headers).toMatchObject({ etag: before.etag, 'last-modified': before['last-modified'] });
  expect([after.body.toString(), after.headers['x-amz-tagging-count']]).toEqual(['hello', undefined]);
});

it('carries tags through multipart uploads and copies', async () => {
  const upload = await t.upload('k', { 'x-amz-tagging': 'a=1' });
  const { etag = '' } = (await t.put(`${upload}&partNumber=1`, 'hello')).headers;
  await t.signed('POST', upload, {}, partList([1, etag]));
  const copy = { 'x-amz-copy-source': `${t.Bucket}/k`, 'x-amz-tagging': 'b=2' };
  await t.put('kept', '', { ...copy, 'x-amz-metadata-directive': 'REPLACE' });
  await t.put('replaced', '', { ...copy, 'x-amz-tagging-directive': 'REPLACE' });
  expect([await tagsOf('kept'), await tagsOf('replaced')]).toEqual([['a=1'], ['b=2']]);
  expect(outcome(await t.signed('PUT', 'x', { ...copy, 'x-amz-tagging-directive': 'MERGE' }))).toBe(
    '400 InvalidArgument',
  );
});

it("holds tags to AWS's limits", async () => {
  await t.put('k', 'hello');
  await t.put('k?tagging', numbered(10));
  await t.put('k?tagging', tagging(['k'.repeat(128), 'v'.repeat(256)]));
  for (const body of [
    tagging(['k'.repeat(129), '']),
    tagging(['k', 'v'.repeat(257)]),
    tagging(['', 'v']),
    tagging(['a', '1'], ['a', '2']),
    tagging(['aws:a', '']),
  ]) {
    expect(outcome(await t.signed('PUT', 'k?tagging', {}, body))).toBe('400 InvalidTag');
  }
  expect(outcome(await t.signed('PUT', 'k?tagging', {}, numbered(11)))).toBe('400 BadRequest');
  for (const header of ['a=%', 'a=1&a=2', '=1'])
    expect(outcome(await t.signed('PUT', 'k', { 'x-amz-tagging': header }, 'x'))).toBe('400 InvalidArgument');
  expect(outcome(await t.signed('PUT', 'k?tagging', {}, '<Tagging/>'))).toBe('400 MalformedXML');
  expect(outcome(await t.signed('PUT', 'missing?tagging', {}, numbered(1)))).toBe('404 NoSuchKey');
  expect(await tagsOf('k')).toHaveLength(1);
});

it('tags a bucket, from its creation on', async () => {
  const { Bucket } = t;
  const Tags = [{ Key: 'a', Value: 'b' }];
  await t.bridge.s3.send(new CreateBucketCommand({ Bucket, CreateBucketConfiguration: { Tags } }));
  expect((await t.bridge.s3.send(new GetBucketTaggingCommand({ Bucket }))).TagSet).toEqual(Tags);
  expect(outcome(await t.signed('PUT', '?tagging', {}, numbered(50)))).toBe('204');
  expect(outcome(await t.signed('PUT', '?tagging', {}, numbered(51)))).toBe('400 BadRequest');
  expect(outcome(await t.signed('DELETE', '?tagging'))).toBe('204');
  expect(outcome(await t.signed('GET', '?tagging'))).toBe('404 NoSuchTagSet');
});
