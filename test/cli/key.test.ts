import { expect, it } from 'vitest';
import { KEY, outcome, texts, useBridge } from '../s3/harness.ts';
import { cliJson, createKey } from '../support/keys.ts';
import { type Credentials, signHeader } from '../support/signer.ts';

const t = useBridge();
const key = (...args: string[]) => cliJson(t.bridge, 'key', ...args);
const send = (as: Credentials, method: string, path: string, headers = {}) =>
  t.send(signHeader(t.request(method, path, headers, method === 'PUT' ? '' : undefined), as));
const answer = async (...args: Parameters<typeof send>) => outcome(await send(...args));

it('follows each change to a key at once, beside a running server', async () => {
  const app = await createKey(t.bridge, 'app', '--bucket', t.Bucket);
  expect(await answer(app, 'PUT', 'k')).toBe('200');
  expect(texts(await send(app, 'GET', ''), 'ID')).toEqual(['app']);

  await key('grant', 'app', '--bucket', t.Bucket, '--permission', 'read');
  expect([await answer(app, 'PUT', 'k'), await answer(app, 'GET', 'k')]).toEqual(['403 AccessDenied', '200']);

  const rotated = await key('rotate', 'app');
  expect([await answer(app, 'GET', 'k'), await answer(rotated, 'GET', 'k')]).toEqual(['403 InvalidAccessKeyId', '200']);
  const listed = await key('list');
  expect(listed).toMatchObject([{ name: 'app', grants: [{ bucket: t.Bucket, permission: 'read' }] }]);
  expect(JSON.stringify(listed)).not.toContain(rotated.secretKey);

  await key('revoke', 'app', '--bucket', t.Bucket);
  expect(await answer(rotated, 'GET', 'k')).toBe('403 AccessDenied');
  await key('delete', 'app');
  expect(await answer(rotated, 'GET', 'k')).toBe('403 InvalidAccessKeyId');
});

it('lets a key own what it creates, see nothing else, and pass nothing on to a namesake', async () => {
  await t.put('/elsewhere/secret', 'hello');
  const pair = ['--access-key', 'brought', '--secret-key', 'from/another+server'];
  const maker = await createKey(t.bridge, 'maker', '--create-buckets', ...pair);
  expect(await answer(maker, 'PUT', 'k')).toBe('404 NoSuchBucket');
  expect(await answer(maker, 'PUT', `/${t.Bucket}`)).toBe('200');
  expect(await answer(maker, 'PUT', 'k')).toBe('200');
  expect(await answer(maker, 'PUT', '/elsewhere')).toBe('409 BucketAlreadyExists');
  expect(texts(await send(maker, 'GET', '/'), 'Name')).toEqual([t.Bucket]);
  const upload = await t.upload('big');
  for (const target of ['copy', `${upload}&partNumber=1`]) {
    for (const source of ['elsewhere/secret', 'elsewhere/missing']) {
      expect(await answer(maker, 'PUT', target, { 'x-amz-copy-source': source })).toBe('403 AccessDenied');
    }
  }

  await key('delete', 'maker');
  const namesake = await createKey(t.bridge, 'maker');
  expect(await answer(namesake, 'GET', 'k')).toBe('403 AccessDenied');
  expect(await answer(namesake, 'PUT', '/another')).toBe('403 AccessDenied');
});

it('keeps what a policy allowed a deleted key from a namesake', async () => {
  await createKey(t.bridge, 'former');
  const Statement = { Effect: 'Allow', Principal: 'former', Action: 's3:*', Resource: `arn:aws:s3:::${t.Bucket}/*` };
  await t.put('k', 'hello');
  expect(outcome(await t.signed('PUT', '?policy', {}, JSON.stringify({ Statement })))).toBe('204');
  await key('delete', 'former');

  const { code, stderr } = await t.bridge.runCli(['key', 'create', 'former']);
  expect(code).toBe(1);
  expect(stderr).toContain(`The policy of ${t.Bucket} still gives rights to an earlier key named former`);

  await t.signed('DELETE', '?policy');
  expect(await answer(await createKey(t.bridge, 'former'), 'GET', 'k')).toBe('403 AccessDenied');
});

it.each([
  [['create', 'root'], 'is not root or anonymous'],
  [['create', 'half', '--access-key', 'abc'], 'Give both'],
  [['create', 'twin', '--access-key', KEY.accessKey, '--secret-key', 'long-enough'], 'belongs to root'],
  [['create', 'slip', '--bucket', 'No_Such'], 'A bucket name has'],
  [['rotate', 'slip'], 'There is no key named slip'],
])('explains what is wrong with key %j', async (args, message) => {
  const { code, stderr } = await t.bridge.runCli(['key', ...args]);
  expect(code).toBe(1);
  expect(stderr).toMatch(new RegExp(`^pinbridge: .*${message}.*\n$`));
});
