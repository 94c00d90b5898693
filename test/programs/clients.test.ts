import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { MiB, outcome, texts, useBridge } from '../s3/harness.ts';
import { ROOT_KEY } from '../support/bridge.ts';
import { tempDir } from '../support/temp.ts';
import { digest, visit } from '../support/visit.ts';
import { boto3RoundTrip, run } from './support/programs.ts';

const ODD_NAME = "a b+c/100% é日本 x=y&!'().txt";
/** The video is past every client's threshold for multipart. */
const FILES = { [ODD_NAME]: Buffer.from('odd'), empty: Buffer.alloc(0), 'video.mp4': randomBytes(17 * MiB) };

const t = useBridge();
const source = tempDir('source');
for (const [name, bytes] of Object.entries(FILES)) {
  mkdirSync(dirname(join(source, name)), { recursive: true });
  writeFileSync(join(source, name), bytes);
}

function expectSameAsSource(folder: string) {
  const found = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .map((path) => [relative(folder, path), digest(readFileSync(path))]);
  const expected = Object.entries(FILES).map(([name, bytes]) => [name, digest(bytes)]);
  expect(Object.fromEntries(found)).toEqual(Object.fromEntries(expected));
}

async function expectMultipart(key: string) {
  expect((await t.signed('HEAD', key)).headers.etag).toMatch(/-\d+"$/);
}

async function expectLink(url: string) {
  expect(await visit(url.trim())).toMatchObject({ status: 200, digest: digest(FILES[ODD_NAME]) });
}

async function expectBucketGone() {
  const buckets = await t.signed('GET', '/');
  expect(outcome(buckets)).toBe('200');
  expect(texts(buckets, 'Name')).not.toContain(t.Bucket);
}

test('boto3', async () => {
  expect(await boto3RoundTrip(t.bridge.url, t.Bucket)).toBe('hashed\n');
  await expectBucketGone();
});

test('the AWS CLI', async () => {
  const aws = (...args: string[]) => run('aws', ['--endpoint-url', t.bridge.url, 's3', ...args]);
  const [bucket, target] = [`s3://${t.Bucket}`, tempDir('target')];

  await aws('mb', bucket);
  await aws('sync', source, `${bucket}/first`);
  expect(await aws('sync', source, `${bucket}/first`)).toBe('');
  await aws('mv', '--recursive', '--copy-props', 'metadata-directive', `${bucket}/first`, `${bucket}/second`);
  await expectMultipart('second/video.mp4');
  await aws('sync', `${bucket}/second`, target);
  expectSameAsSource(target);
  await expectLink(await aws('presign', `${bucket}/second/${ODD_NAME}`));
  await aws('rb', '--force', bucket);
  await expectBucketGone();
});

test('rclone', async () => {
  const rclone = (...args: string[]) =>
    run('rclone', ['--retries=1', '--low-level-retries=1', '--s3-upload-cutoff=8M', ...args], {
      RCLONE_CONFIG_BRIDGE_TYPE: 's3',
      RCLONE_CONFIG_BRIDGE_PROVIDER: 'Other',
      RCLONE_CONFIG_BRIDGE_ENDPOINT: t.bridge.url,
      RCLONE_CONFIG_BRIDGE_ACCESS_KEY_ID: ROOT_KEY.accessKeyId,
      RCLONE_CONFIG_BRIDGE_SECRET_ACCESS_KEY: ROOT_KEY.secretAccessKey,
    });
  const [bucket, target] = [`bridge:${t.Bucket}`, tempDir('target')];

  await rclone('mkdir', bucket);
  await rclone('sync', source, `${bucket}/first`);
  await expectMultipart('first/video.mp4');
  await rclone('move', `${bucket}/first`, `${bucket}/second`);
  await rclone('check', source, `${bucket}/second`);
  await rclone('sync', `${bucket}/second`, target);
  expectSameAsSource(target);
  await expectLink(await rclone('link', `${bucket}/second/${ODD_NAME}`));
  await rclone('purge', bucket);
  await expectBucketGone();
});

test.each(['V4', 'V2'])('s3cmd with Signature %s', async (version) => {
  const { host } = new URL(t.bridge.url);
  const config = join(tempDir('s3cmd'), 'config');
  const settings = {
    access_key: ROOT_KEY.accessKeyId,
    secret_key: ROOT_KEY.secretAccessKey,
    host_base: host,
    host_bucket: host,
    use_https: false,
    signature_v2: version === 'V2',
  };
  writeFileSync(config, ['[default]', ...Object.entries(settings).map((pair) => pair.join(' = '))].join('\n'));
  const s3cmd = (...args: string[]) => run('s3cmd', ['--config', config, '--stop-on-error', ...args]);
  const [bucket, target] = [`s3://${t.Bucket}`, tempDir('target')];

  await s3cmd('mb', bucket);
  await s3cmd('sync', `${source}/`, `${bucket}/first/`);
  await expectMultipart('first/video.mp4');
  expect(await s3cmd('sync', `${source}/`, `${bucket}/first/`)).not.toContain('upload:');
  await s3cmd('sync', `${bucket}/first/`, `${target}/`);
  expectSameAsSource(target);
  await expectLink(await s3cmd('signurl', `${bucket}/first/${ODD_NAME}`, '+600'));
  await s3cmd('rb', '--recursive', '--force', bucket);
  await expectBucketGone();
});

test('restic backs up, checks, prunes and restores', async () => {
  const restic = (...args: string[]) =>
    run('restic', ['--no-cache', '--repo', `s3:${t.bridge.url}/${t.Bucket}`, ...args], { RESTIC_PASSWORD: 'test' });
  const [older, target] = [tempDir('older'), tempDir('target')];
  writeFileSync(join(older, 'gone'), randomBytes(MiB));

  await restic('init');
  await restic('backup', older);
  await restic('backup', source);
  await restic('forget', '--group-by', 'host', '--keep-last', '1', '--prune');
  expect(await restic('check', '--read-data')).toContain('no errors were found');
  await restic('restore', 'latest', '--target', target);
  expectSameAsSource(join(target, source));
});
