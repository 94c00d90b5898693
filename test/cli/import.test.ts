import { randomBytes } from 'node:crypto';
import { appendFileSync, chmodSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { FolderSource } from '../../src/cli/commands/import/folder-source.ts';
import { ROOT_KEY, startBridge } from '../support/bridge.ts';
import { listen } from '../support/listen.ts';
import { sdkClient } from '../support/loopback.ts';
import { tempDir } from '../support/temp.ts';

const bridge = await startBridge({ env: { SPOOL_LIMIT: '1MiB' } });
const s3 = sdkClient(bridge.url, { forcePathStyle: true });
afterAll(() => bridge.stop());

const ULID = '01F8MH17FWEB39HZJ76B6VXSKF';
const SOURCE_KEY = { SOURCE_ACCESS_KEY: ROOT_KEY.accessKeyId, SOURCE_SECRET_KEY: ROOT_KEY.secretAccessKey };

function folderOf(keys: string[], content = (key: string): string | Buffer => key) {
  const folder = tempDir();
  for (const key of keys) {
    mkdirSync(dirname(join(folder, key)), { recursive: true });
    writeFileSync(join(folder, key), content(key));
    chmodSync(join(folder, key), 0o644);
  }
  return folder;
}

async function runImport(...args: string[]) {
  const { code, stdout, stderr } = await bridge.runCli(['import', '--json', ...args], SOURCE_KEY);
  expect(stdout, stderr).not.toBe('');
  return { code, stderr, ...JSON.parse(stdout) };
}

async function formsIn(bucket: string) {
  const objects: { key: string; form: string }[] = JSON.parse((await bridge.runCli(['ls', bucket, '--json'])).stdout);
  return Object.fromEntries(objects.map(({ key, form }) => [key, form]));
}

test("Mastodon's folder: a dry run, the import, and a second run", async () => {
  const [photo, hidden, archive] = ['media_attachments/a.png', 'media_attachments/b.png', 'backups/dumps/1/a.zip'];
  const folder = folderOf([photo, hidden, archive]);
  chmodSync(join(folder, hidden), 0o600);

  expect(await runImport(folder, 'masto', '--dry-run')).toMatchObject({
    copied: { objects: 3 },
    sealed: { objects: 2 },
  });
  expect((await s3.listBuckets()).Buckets?.map(({ Name }) => Name) ?? []).not.toContain('masto');
  expect(await runImport(folder, 'masto')).toMatchObject({ code: 0, copied: { objects: 3 } });
  expect(await formsIn('masto')).toEqual({ [photo]: 'published', [hidden]: 'sealed', [archive]: 'sealed' });
  const response = await fetch(`${bridge.url}/masto/${photo}`);
  expect([response.headers.get('content-type'), await response.text()]).toEqual(['image/png', photo]);

  await s3.putObjectAcl({ Bucket: 'masto', Key: photo, ACL: 'private' });
  await s3.putObject({ Bucket: 'masto', Key: archive, Body: 'newer', ACL: 'private' });
  appendFileSync(join(folder, photo), '!');
  const again = await runImport(folder, 'masto');
  expect(again).toMatchObject({ copied: { objects: 1 }, unchanged: { objects: 1 }, kept: { objects: 1 } });
  expect(again.published.objects).toBe(0);
});

test("GoToSocial's database stays out, and what cannot be imported is reported", async () => {
  const media = `${ULID}/attachment/original/${ULID}.jpg`;
  const folder = folderOf([media, 'sqlite.db', 'store.lock', 'certs/example.org']);
  symlinkSync(join(folder, 'sqlite.db'), join(folder, dirname(media), 'link.jpg'));
  writeFileSync(Buffer.from(`${folder}/caf\xe9.jpg`, 'latin1'), '');

  const result = await runImport(folder, 'gts');
  expect(result).toMatchObject({ code: 1, leftOut: 3, failed: 2 });
  expect(result.stderr).toMatch(/link.jpg: it is a symbolic link/);
  expect(result.stderr).toMatch(/its name is not UTF-8/);
  expect(await formsIn('gts')).toEqual({ [media]: 'published' });
});

test('waits for a full spool, and of an unknown folder publishes media only', async () => {
  const keys = ['config.yaml', '.hidden/a.png', ...Array.from({ length: 6 }, (_, index) => `${index}.png`)];
  const folder = folderOf(keys, () => randomBytes(300_000));
  expect(await runImport(folder, 'full')).toMatchObject({ code: 0, published: { objects: 6 }, sealed: { objects: 2 } });
});

test('a file that changes under it is not taken', async () => {
  const folder = folderOf(['a.png']);
  const { value } = await (await FolderSource.open(folder, bridge.dataDir, 'none'))
    .entries()
    [Symbol.asyncIterator]()
    .next();
  appendFileSync(join(folder, 'a.png'), 'more');
  await expect(value.read(({ chunks }: { chunks: AsyncIterable<Buffer> }) => buffer(chunks))).rejects.toThrow(
    'changed',
  );
});

test('from S3: keys, headers and ACLs are kept, and no flag publishes what is private on purpose', async () => {
  const Key = 'a b+c//../é%.bin';
  const headers = { ContentType: 'text/x-odd', CacheControl: 'max-age=5', ContentEncoding: 'gzip' };
  await s3.putObject({
    Bucket: 'old',
    Key,
    Body: 'one',
    ACL: 'public-read',
    Metadata: { a: 'b' },
    Tagging: 'c=d',
    ...headers,
  });
  await s3.putObject({ Bucket: 'old', Key: 'secret.mp4', Body: 'two', ACL: 'private' });

  expect((await runImport(`${bridge.url}/old`, 'new', '--default-acl', 'none')).code).toBe(0);
  expect(await formsIn('new')).toEqual({ [Key]: 'published', 'secret.mp4': 'sealed' });
  const copy = await s3.getObject({ Bucket: 'new', Key });
  expect(copy).toMatchObject({ ...headers, Metadata: { a: 'b' }, TagCount: 1 });
  expect(await copy.Body?.transformToString()).toBe('one');

  await s3.putObjectAcl({ Bucket: 'old', Key, ACL: 'private' });
  const again = await runImport(`${bridge.url}/old`, 'new');
  expect(again).toMatchObject({ copied: { objects: 0 }, relabelled: { objects: 1 } });
  expect(await formsIn('new')).toEqual({ [Key]: 'sealed', 'secret.mp4': 'sealed' });
});

test('bytes that do not match their ETag are not stored', async () => {
  const etag = '0'.repeat(32);
  const source = createServer(({ url = '' }, response) => {
    if (url.includes('?acl')) response.writeHead(501).end();
    else if (!url.includes('list-type')) response.writeHead(200, { etag }).end('rot');
    else
      response.end(
        `<ListBucketResult><Contents><Key>a</Key><Size>3</Size><ETag>${etag}</ETag></Contents></ListBucketResult>`,
      );
  });
  onTestFinished(() => void source.close());
  const result = await runImport(`${await listen(source)}/any`, 'rotten');
  expect(result).toMatchObject({ code: 1, failed: 1, stderr: expect.stringContaining('MD5') });
  expect(await formsIn('rotten')).toEqual({});
});

test('presign makes URLs that write and read one private object', async () => {
  const urlFor = async (...args: string[]) =>
    (await bridge.runCli(['presign', 'links/a b+é.txt', ...args])).stdout.trim();
  expect((await fetch(await urlFor('--put'), { method: 'PUT', body: 'hello' })).status).toBe(200);
  const url = await urlFor('--expires', '5m');
  expect(url).toContain('X-Amz-Expires=300&');
  expect(await (await fetch(url)).text()).toBe('hello');
  expect((await fetch(url.replace(/\?.*/, ''))).status).toBe(403);
});
