import { createHash, randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { GetObjectAttributesCommand, ListPartsCommand } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { expect, it } from 'vitest';
import { md5 } from '../support/digests.ts';
import { MiB, outcome, partList, texts, useBridge } from './harness.ts';

const t = useBridge();
const BIG = randomBytes(5 * MiB + 3);
const TAIL = Buffer.from('tail');
const WHOLE = Buffer.concat([BIG, TAIL]);
const BOTH = partList([1, md5(BIG)], [2, `"${md5(TAIL)}"`]);

async function uploadBoth(headers?: Record<string, string>) {
  const upload = await t.upload('k', headers);
  await t.put(`${upload}&partNumber=2`, TAIL);
  await t.put(`${upload}&partNumber=1`, BIG);
  return upload;
}

it('assembles parts across a kill, with the headers of the first request and the CID of a plain PUT', async () => {
  const upload = await uploadBoth({ 'content-type': 'video/mp4' });
  await t.bridge.kill();
  await t.bridge.start();
  const done = await t.signed('POST', upload, { 'content-type': 'image/png' }, BOTH);
  expect(texts(done, 'Bucket')).toEqual([t.Bucket]);
  const { headers, body } = await t.signed('GET', 'k');
  const etag = `"${md5(Buffer.from(md5(BIG) + md5(TAIL), 'hex'))}-2"`;
  expect(headers).toMatchObject({ etag, 'content-type': 'video/mp4' });
  expect(body.equals(WHOLE)).toBe(true);
  expect(done.headers['x-ipfs-roots']).toMatch(/^bafy/);
  expect(done.headers['x-ipfs-roots']).toBe((await t.put('plain', WHOLE)).headers['x-ipfs-roots']);
});

it('gives a repeated Complete the same answer, and reads by part', async () => {
  const upload = await uploadBoth();
  const complete = () => t.signed('POST', upload, {}, BOTH);
  const answers = [...(await Promise.all([complete(), complete()])), await complete()];
  expect(answers.map(outcome)).toEqual(['200', '200', '200']);
  expect(new Set(answers.map(({ body }) => body.toString())).size).toBe(1);
  expect(outcome(await t.signed('POST', upload, {}, partList([1, md5(BIG)])))).toBe('404 NoSuchUpload');

  const part = await t.signed('GET', 'k?partNumber=2');
  expect([part.status, part.body.toString(), part.headers['x-amz-mp-parts-count']]).toEqual([206, 'tail', '2']);
  expect((await t.signed('HEAD', 'k?partNumber=1')).headers['content-range']).toBe(
    `bytes 0-${BIG.length - 1}/${WHOLE.length}`,
  );
});

it('refuses a bad part list and leaves the upload to be completed', async () => {
  const upload = await uploadBoth();
  await t.put(`${upload}&partNumber=3`, TAIL);
  const complete = async (body: string, headers = {}) => outcome(await t.signed('POST', upload, headers, body));
  expect(await complete('')).toBe('400 MalformedXML');
  expect(await complete(partList())).toBe('400 MalformedXML');
  expect(await complete(partList([2, md5(TAIL)], [1, md5(BIG)]))).toBe('400 InvalidPartOrder');
  expect(await complete(partList([1, md5(TAIL)]))).toBe('400 InvalidPart');
  expect(await complete(partList([9, md5(TAIL)]))).toBe('400 InvalidPart');
  expect(await complete(partList([2, md5(TAIL)], [3, md5(TAIL)]))).toBe('400 EntityTooSmall');
  expect(await complete(BOTH, { 'x-amz-mp-object-size': '1' })).toBe('400 InvalidRequest');
  await t.put('k', 'earlier');
  expect(await complete(BOTH, { 'if-none-match': '*' })).toBe('412 PreconditionFailed');
  expect(await complete(BOTH)).toBe('200');
});

it('ties an upload to its key, pages its parts, and forgets it on abort', async () => {
  const upload = await uploadBoth();
  expect(outcome(await t.signed('PUT', `other${upload}&partNumber=1`, {}, 'x'))).toBe('404 NoSuchUpload');
  for (const query of ['', '&partNumber=0', '&partNumber=10001']) {
    expect(outcome(await t.signed('PUT', upload + query, {}, 'x'))).toBe('400 InvalidArgument');
  }
  const ref = { Bucket: t.Bucket, Key: 'k', UploadId: upload.split('=')[1], MaxParts: 1 };
  const first = await t.bridge.s3.send(new ListPartsCommand(ref));
  const second = await t.bridge.s3.send(new ListPartsCommand({ ...ref, PartNumberMarker: first.NextPartNumberMarker }));
  expect(first).toMatchObject({ IsTruncated: true, Parts: [{ PartNumber: 1, Size: BIG.length }] });
  expect(second).toMatchObject({ IsTruncated: false, Parts: [{ PartNumber: 2, ETag: `"${md5(TAIL)}"` }] });
  expect(outcome(await t.signed('DELETE', upload))).toBe('204');
  expect(outcome(await t.signed('GET', upload))).toBe('404 NoSuchUpload');
});

it("makes a composite checksum of the SDK's upload, and shows it among the attributes", async () => {
  const ref = { Bucket: t.Bucket, Key: 'k' };
  const params = { ...ref, Body: WHOLE, ChecksumAlgorithm: 'SHA256' } as const;
  const done = await new Upload({ client: t.bridge.s3, params }).done();
  const sha = (bytes: Buffer) => createHash('sha256').update(bytes).digest();
  const digests = [WHOLE.subarray(0, 5 * MiB), WHOLE.subarray(5 * MiB)].map(sha);
  const composite = sha(Buffer.concat(digests)).toString('base64');
  expect(done).toMatchObject({ ChecksumSHA256: `${composite}-2`, ChecksumType: 'COMPOSITE' });
  const command = new GetObjectAttributesCommand({
    ...ref,
    ObjectAttributes: ['Checksum', 'ObjectParts', 'ObjectSize'],
  });
  expect(await t.bridge.s3.send(command)).toMatchObject({
    ObjectSize: WHOLE.length,
    Checksum: { ChecksumSHA256: composite },
    ObjectParts: {
      TotalPartsCount: 2,
      Parts: digests.map((digest) => ({ ChecksumSHA256: digest.toString('base64') })),
    },
  });
});

it('verifies a full-object checksum', async () => {
  const scheme = { 'x-amz-checksum-algorithm': 'CRC32', 'x-amz-checksum-type': 'FULL_OBJECT' };
  expect(outcome(await t.signed('POST', 'k?uploads', { ...scheme, 'x-amz-checksum-algorithm': 'SHA1' }))).toBe(
    '400 InvalidRequest',
  );
  const upload = await uploadBoth(scheme);
  const crc = Buffer.from(crc32(WHOLE).toString(16).padStart(8, '0'), 'hex').toString('base64');
  expect(outcome(await t.signed('POST', upload, { 'x-amz-checksum-crc32': 'AAAAAA==' }, BOTH))).toBe('400 BadDigest');
  expect(texts(await t.signed('POST', upload, { 'x-amz-checksum-crc32': crc }, BOTH), 'ChecksumCRC32')).toEqual([crc]);
});

it.each([
  ['public-read', true],
  ['private', false],
])('copies a range of a %s object as a part, and publishes the result: %s', async (acl, isPublished) => {
  await t.put('from', 'a tail!', { 'x-amz-acl': acl });
  const upload = await t.upload('k');
  const copy = (range: string) =>
    t.signed('PUT', `${upload}&partNumber=1`, {
      'x-amz-copy-source': `${t.Bucket}/from`,
      'x-amz-copy-source-range': range,
    });
  expect(outcome(await copy('bytes=2-'))).toBe('400 InvalidArgument');
  expect(outcome(await copy('bytes=2-7'))).toBe('400 InvalidArgument');
  expect(outcome(await copy('bytes=2-5'))).toBe('200');
  const done = await t.signed('POST', upload, {}, partList([1, md5(TAIL)]));
  expect([await t.text('k'), 'x-ipfs-path' in done.headers]).toEqual(['tail', isPublished]);
});
