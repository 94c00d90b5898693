import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { outcome, useBridge } from '../s3/harness.ts';
import { cliJson } from '../support/keys.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';

const t = useBridge();
const bucket = (verb: string, ...flags: string[]) => cliJson(t.bridge, 'bucket', verb, t.Bucket, ...flags);
const words = async (verb: string, ...flags: string[]) => {
  const { stdout, stderr } = await t.bridge.runCli(['bucket', verb, t.Bucket, ...flags]);
  return stdout + stderr;
};

it('applies settings at once, and takes them back', async () => {
  await bucket('create', '--anonymous-read', '--quota', '10B', '--seal-prefix', 'tmp/');
  await t.put('page.html', 'hello', { 'content-type': 'text/html' });
  expect((await t.put('tmp/a', 'world')).headers['x-ipfs-path']).toBeUndefined();
  expect(outcome(await t.signed('PUT', 'more', {}, 'x'))).toBe('403 QuotaExceeded');
  expect((await t.anonymous('GET', 'page.html')).headers).toMatchObject({
    'content-security-policy': 'sandbox',
    'x-content-type-options': 'nosniff',
  });
  expect(await words('show')).toMatch(/Anyone can read every object that is not private.*Sealed +1 object, 5 B/s);

  await bucket('set', '--anonymous-read=false', '--quota', 'none', '--unseal-prefix', 'tmp/', '--sandbox=false');
  expect(outcome(await t.anonymous('GET', 'page.html'))).toBe('403 AccessDenied');
  expect((await t.signed('GET', 'page.html')).headers['content-security-policy']).toBeUndefined();
  expect((await t.signed('GET', 'tmp/a')).headers['x-ipfs-path']).toBeDefined();
  await t.put('more', 'x');
  await until(async () => (await bucket('show')).published.objects === 3);
});

it('takes a policy from a file as Windows saves it', async () => {
  const file = join(tempDir('policy'), 'policy.json');
  const Statement = { Effect: 'Allow', Principal: '*', Action: 's3:GetObject', Resource: `arn:aws:s3:::${t.Bucket}/*` };
  writeFileSync(file, `\ufeff${JSON.stringify({ Statement })}\r\n`, 'utf16le');
  await t.put('k', 'hello');
  expect(await words('set', '--policy', file)).toContain(`Allow everyone: s3:getobject on ${t.Bucket}/*.`);
  expect(outcome(await t.anonymous('GET', 'k'))).toBe('200');
  await bucket('set', '--policy', 'none');
  expect(outcome(await t.anonymous('GET', 'k'))).toBe('403 AccessDenied');
});

it('deletes only an empty bucket', async () => {
  await t.put('k', 'hello');
  expect(await words('delete')).toBe(`pinbridge: The bucket ${t.Bucket} is not empty. Delete its objects first.\n`);
  await t.signed('DELETE', 'k');
  await bucket('delete');
  expect(JSON.stringify(await cliJson(t.bridge, 'bucket', 'list'))).not.toContain(t.Bucket);
});

it.each([
  ['--publish=perhaps', 'Expected true or false'],
  ['--policy=absent.json', 'Cannot use the policy in absent.json'],
  ['--quota=lots', 'Expected a size'],
  ['--seal-prefix=tmp/*', 'not a pattern'],
  ['--unseal-prefix=tmp/', 'not a sealed prefix'],
])('explains what is wrong with %s', async (flag, message) => {
  expect(await words('create', flag)).toContain(message);
});

it('says that a change made while the server is stopped waits for it, and then carries it out', async () => {
  await t.put('k', 'to be sealed');
  await t.bridge.stop();
  expect(await words('set', '--publish=false')).toContain('at its next start');
  await t.bridge.start();
  await until(async () => !(await bucket('show')).changePending);
  expect(await bucket('show')).toMatchObject({ published: { objects: 0 }, sealed: { objects: 1, bytes: 12 } });
});
