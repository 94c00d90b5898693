import { createHmac, randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { md5 } from '../support/digests.ts';
import { signPolicy } from '../support/signer.ts';
import { KEY, MiB, outcome, texts, useBridge } from './harness.ts';

const t = useBridge({ env: { S3_DOMAIN: 's3.test' } });

type Fields = Record<string, string>;
const SIGNING = ['algorithm', 'credential', 'date'].map((name) => ['starts-with', `$x-amz-${name}`, '']);
const encode = (policy: unknown) => Buffer.from(JSON.stringify(policy)).toString('base64');
const anything = (...names: string[]) => names.map((name) => ['starts-with', `$${name}`, '']);

function policy(conditions: unknown[], expiration = '2999-01-01T00:00:00Z') {
  return encode({ expiration, conditions: [{ bucket: t.Bucket }, ['starts-with', '$key', 'up/'], ...conditions] });
}

const signed = (conditions: unknown[] = [], key = KEY) => signPolicy(policy([...SIGNING, ...conditions]), key);

async function post(fields: Fields, file: string | Buffer = 'hello', path = '', headers = {}) {
  const form = new FormData();
  for (const [name, value] of Object.entries({ key: 'up/k', ...fields })) form.append(name, value);
  form.append('file', new Blob([file]), 'my é.txt');
  const encoded = new Response(form);
  const type = { 'content-type': encoded.headers.get('content-type') ?? '' };
  return t.anonymous('POST', path, { ...type, ...headers }, Buffer.from(await encoded.arrayBuffer()));
}

it("stores a large file as its fields describe it, and not as the browser's headers do", async () => {
  const bytes = randomBytes(3 * MiB + 1);
  const fields = {
    key: `up/\${filename}`,
    acl: 'public-read',
    'Content-Type': 'image/png',
    'x-amz-meta-note': 'привет',
    'x-ignore-me': 'x',
    tagging: '<Tagging><TagSet><Tag><Key>a b</Key><Value>c+d</Value></Tag></TagSet></Tagging>',
  };
  const conditions = [
    { acl: 'public-read' },
    ['STARTS-WITH', '$Content-Type', 'image/'],
    ...anything('tagging', 'x-amz-meta-note'),
  ];
  const headers = { 'cache-control': 'max-age=0', 'x-amz-meta-extra': 'x' };
  const response = await post({ ...signed(conditions), ...fields }, bytes, '', headers);
  expect(response).toMatchObject({ status: 204, headers: { etag: `"${md5(bytes)}"` } });
  expect(response.headers.location).toBe(`${t.bridge.url}/${t.Bucket}/up/my%20%C3%A9.txt`);

  const read = await t.anonymous('GET', 'up/my%20%C3%A9.txt');
  expect(read.body.equals(bytes)).toBe(true);
  expect(read.headers['content-type']).toBe('image/png');
  expect(read.headers['cache-control']).toContain('immutable');
  expect(read.headers['x-amz-meta-extra']).toBeUndefined();
  expect(Buffer.from(String(read.headers['x-amz-meta-note']), 'latin1').toString()).toBe('привет');
  expect(texts(await t.signed('GET', 'up/my%20%C3%A9.txt?tagging'), 'Value')).toEqual(['c+d']);
});

it("takes Signature V2, an empty file and a bucket's own host", async () => {
  const signature = createHmac('sha1', KEY.secretKey).update(policy([])).digest('base64');
  const fields = { AWSAccessKeyId: KEY.accessKey, policy: policy([]), signature };
  expect(outcome(await post(fields, '', '/', { host: `${t.Bucket}.s3.test` }))).toBe('204');
  expect(await t.signed('HEAD', 'up/k')).toMatchObject({ status: 200, headers: { 'content-length': '0' } });
});

it('answers as the form asks', async () => {
  const ask = (name: string, value: string) => post({ ...signed(anything(name)), [name]: value });
  expect(texts(await ask('success_action_status', '201'), 'Key')).toEqual(['up/k']);
  expect(outcome(await ask('success_action_status', '200'))).toBe('200');
  expect(outcome(await ask('success_action_status', '404'))).toBe('204');
  expect(outcome(await ask('success_action_redirect', 'nowhere'))).toBe('204');
  expect(await ask('success_action_redirect', 'https://a.example/done?x=1')).toMatchObject({
    status: 303,
    headers: { location: `https://a.example/done?x=1&bucket=${t.Bucket}&key=up%2Fk&etag=%22${md5('hello')}%22` },
  });
});

it('refuses whatever the policy does not allow, and keeps the old object', async () => {
  await t.put('up/k', 'old');
  const whole = (document: unknown) => signPolicy(encode(document), KEY);
  const expiration = '2999-01-01T00:00:00Z';
  const cases: [string, Fields][] = [
    ['403 AccessDenied', {}],
    ['403 AccessDenied', { policy: policy([]) }],
    ['403 AccessDenied', { ...signed(), key: 'elsewhere' }],
    ['403 AccessDenied', { ...signed(), acl: 'public-read' }],
    ['403 AccessDenied', signed([{ acl: 'private' }])],
    ['403 AccessDenied', { ...signed([{ bucket: 'another' }]), bucket: 'another' }],
    ['403 AccessDenied', whole({ expiration, conditions: [...SIGNING, ...anything('key')] })],
    ['403 AccessDenied', signPolicy(policy(SIGNING, '2020-01-01T00:00:00.000Z'), KEY)],
    [
      '403 AccessDenied',
      { ...signed([['starts-with', '$content-type', 'image/']]), 'content-type': 'image/png, text/html' },
    ],
    ['403 SignatureDoesNotMatch', signed([], { ...KEY, secretKey: 'wrong' })],
    ['403 InvalidAccessKeyId', signed([], { ...KEY, accessKey: 'nobody' })],
    ['400 EntityTooLarge', signed([['content-length-range', 0, 4]])],
    ['400 EntityTooSmall', signed([['content-length-range', '6', '9']])],
    ['400 InvalidPolicyDocument', signed([['content-length-range', -1, 9]])],
    ['400 InvalidPolicyDocument', signed([['ends-with', '$key', 'k']])],
    ['400 InvalidPolicyDocument', signed([{}])],
    ['400 InvalidPolicyDocument', whole({ conditions: [] })],
    ['400 InvalidPolicyDocument', whole({ expiration, CONDITIONS: [] })],
    ['400 InvalidArgument', { ...signed(), key: '' }],
    ['400 InvalidArgument', { ...signed(), KEY: 'up/other' }],
    ['400 InvalidArgument', { ...signed(anything('x-amz-meta-a')), 'x-amz-meta-a': 'b\r\nc: d' }],
    ['400 BadDigest', { ...signed(), 'x-amz-checksum-crc32': 'AAAAAA==' }],
    ['400 MaxPostPreDataLengthExceededError', { ...signed(), 'x-ignore-this': 'x'.repeat(70_000) }],
  ];
  for (const [index, [expected, fields]] of cases.entries())
    expect(outcome(await post(fields)), `case ${index}`).toBe(expected);
  expect(outcome(await t.anonymous('POST', '', {}, 'key=k'))).toBe('412 PreconditionFailed');
  expect(await t.text('up/k')).toBe('old');
  expect(outcome(await post(signed([['content-length-range', 5, 5]])))).toBe('204');
});
