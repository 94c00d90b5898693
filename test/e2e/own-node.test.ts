import { readdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sample } from '../content/sealing/helpers.ts';
import { type Bridge, startBridge } from '../support/bridge.ts';
import { leafCid, md5 } from '../support/digests.ts';
import { blockFile } from '../support/node-state.ts';
import { until } from '../support/wait.ts';

const Bucket = 'media';
let bridge: Bridge;

const drained = () => until(async () => (await bridge.health()).spool.bytes === 0);
const threads = () => readdirSync(`/proc/${bridge.pid()}/task`).length;

async function get(Key: string, Range?: string) {
  const { Body } = await bridge.s3.send(new GetObjectCommand({ Bucket, Key, Range }));
  return Buffer.from((await Body?.transformToByteArray()) ?? []);
}

beforeAll(async () => {
  bridge = await startBridge({ env: { SPOOL_RETENTION: '0', CACHE_SIZE: '0' } });
});
afterAll(() => bridge.stop());

test('a damaged block file is an error, and is not sent', async () => {
  const Body = sample(1000);
  await bridge.s3.send(new PutObjectCommand({ Bucket, Key: 'damaged', Body }));
  await drained();
  expect(await get('damaged')).toEqual(Body);
  const file = blockFile({ repo: join(bridge.dataDir, 'ipfs') }, leafCid(Body));
  writeFileSync(file, Buffer.alloc(1000));
  await expect(get('damaged')).rejects.toMatchObject({ $metadata: { httpStatusCode: 503 } });
  writeFileSync(file, Body);
});

test.runIf(process.platform === 'linux' && availableParallelism() > 1)(
  'under a load that starts the second thread, digests and reads are right',
  async () => {
    const video = sample(2.5 * 2 ** 20);
    await bridge.s3.send(new PutObjectCommand({ Bucket, Key: 'video', Body: video, ACL: 'private' }));
    await drained();

    const client = async (_: unknown, number: number) => {
      const Body = video.subarray(number, number + (number % 4 === 0 ? number : 500_000));
      const { ETag, $metadata } = await bridge.s3.send(new PutObjectCommand({ Bucket, Key: `${number}`, Body }));
      expect([$metadata.httpStatusCode, ETag]).toEqual([200, `"${md5(Body)}"`]);
      expect(md5(await get(`${number}`))).toBe(md5(Body));
      const start = number * 65_535;
      expect(md5(await get('video', `bytes=${start}-`))).toBe(md5(video.subarray(start)));
    };
    const load = () => Promise.all(Array.from({ length: 16 }, client));
    const before = threads();
    await until(async () => (await load()) && threads() > before);
    for (let round = 0; round < 3; round++) await load();
    expect(bridge.logs()).not.toContain('one thread');
  },
);
