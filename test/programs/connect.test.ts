import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HeadObjectCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Bridge, startBridge } from '../support/bridge.ts';
import { tempDir } from '../support/temp.ts';
import { run } from './support/programs.ts';

const WITHOUT_ROOT_KEY = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };
let bridge: Bridge;
beforeAll(async () => {
  bridge = await startBridge();
});
afterAll(() => bridge.stop());

function saved(text: string) {
  const path = join(tempDir('connect'), 'file');
  writeFileSync(path, text);
  return path;
}
const configFor = async (app: string) => saved((await bridge.runCli(['connect', app, '--url', bridge.url])).stdout);
const isPublished = async (Bucket: string, Key: string) =>
  'cid' in ((await bridge.s3.send(new HeadObjectCommand({ Bucket, Key }))).Metadata ?? {});

test('rclone takes the whole output as its configuration, and publishes only when asked', async () => {
  const copy = ['--config', await configFor('rclone'), 'copyto', saved('hello')];
  await run('rclone', [...copy, 'pinbridge:rclone/kept'], WITHOUT_ROOT_KEY);
  await run('rclone', [...copy, 'pinbridge:rclone/shared', '--s3-acl', 'public-read'], WITHOUT_ROOT_KEY);
  expect([await isPublished('rclone', 'kept'), await isPublished('rclone', 'shared')]).toEqual([false, true]);
});

test('the AWS CLI takes the whole output as its configuration', async () => {
  const env = { ...WITHOUT_ROOT_KEY, AWS_CONFIG_FILE: await configFor('aws') };
  // Debian's is too old to read endpoint_url.
  await run(
    'aws',
    ['--profile', 'pinbridge', '--endpoint-url', bridge.url, 's3', 'cp', saved('hello'), 's3://files/a'],
    env,
  );
  expect(await isPublished('files', 'a')).toBe(true);
});
