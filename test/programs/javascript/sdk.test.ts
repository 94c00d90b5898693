import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { GetObjectCommand, PutObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { describe, expect, test } from 'vitest';
import { MiB, useBridge } from '../../s3/harness.ts';
import { sdkClient } from '../../support/loopback.ts';
import { digest, visit } from '../../support/visit.ts';

const Key = "a b+c/100% é日本 x=y&!'()*.txt";

const t = useBridge({ env: { S3_DOMAIN: 's3.test' } });

describe.each([
  { style: 'path', forcePathStyle: true },
  { style: 'virtual-host', forcePathStyle: false },
])('the AWS SDK for JavaScript, $style style', ({ forcePathStyle }) => {
  const connect = () => sdkClient(`http://s3.test:${t.bridge.port}`, { forcePathStyle });

  test('makes a round trip', async () => {
    const [s3, { Bucket }] = [connect(), t];
    const video = randomBytes(11 * MiB);
    const read = async (Key: string) => (await s3.getObject({ Bucket, Key })).Body?.transformToByteArray();

    await s3.createBucket({ Bucket });
    await s3.putObject({ Bucket, Key, Body: Readable.from(['a'.repeat(70_000), 'b']), ContentLength: 70_001 });
    await new Upload({ client: s3, params: { Bucket, Key: 'video', Body: Readable.from([video]) } }).done();
    await s3.copyObject({ Bucket, Key: 'copy', CopySource: `${Bucket}/${encodeURIComponent(Key)}` });

    expect(digest(await read('video'))).toBe(digest(video));
    expect(digest(await read('copy'))).toBe(digest(`${'a'.repeat(70_000)}b`));
    const Objects = [];
    for await (const { Contents = [] } of paginateListObjectsV2({ client: s3, pageSize: 1 }, { Bucket })) {
      Objects.push(...Contents.map(({ Key }) => ({ Key })));
    }
    expect(Objects).toEqual([{ Key }, { Key: 'copy' }, { Key: 'video' }]);
    await s3.deleteObjects({ Bucket, Delete: { Objects } });
    await s3.deleteBucket({ Bucket });
  });

  // By default it signs the CRC32 of an empty body into the URL, whatever will be uploaded.
  test('presigns an upload and a download', async () => {
    const [s3, { Bucket }] = [connect(), t];

    const upload = await getSignedUrl(s3, new PutObjectCommand({ Bucket, Key, Metadata: { name: 'a b' } }));
    expect((await visit(upload, { method: 'PUT', body: 'hello' })).status).toBe(200);

    expect(await visit(await getSignedUrl(s3, new GetObjectCommand({ Bucket, Key })))).toMatchObject({
      digest: digest('hello'),
      headers: { 'x-amz-meta-name': 'a b' },
    });
  });
});
