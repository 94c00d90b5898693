import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { KEY, MiB, outcome, useBridge } from '../s3/harness.ts';
import { md5 } from '../support/digests.ts';
import { sha256Hex, signChunked, signHeader, type TestRequest } from '../support/signer.ts';
import { until } from '../support/wait.ts';
import { sendHead } from './socket.ts';

const t = useBridge({ env: { SPOOL_RETENTION: '0' } });
const UNSIGNED = { 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
const spoolFiles = () => readdirSync(join(t.bridge.dataDir, 'spool'));

describe('a refused write', () => {
  beforeEach(async () => {
    await t.put('k', 'old');
    return async () => expect(await t.text('k')).toBe('old');
  });
  afterAll(() => until(() => spoolFiles().length === 0));

  describe.each([5, 3 * MiB])('of %i bytes', (size) => {
    const body = randomBytes(size);
    const put = (headers = {}) => t.request('PUT', 'k', headers, body);
    const edited = (edit: (framed: string) => string) => {
      const request = signChunked(put(), KEY);
      return { ...request, body: Buffer.from(edit(request.body.toString('latin1')), 'latin1') };
    };

    it.each<[string, () => TestRequest, string]>([
      [
        'a wrong hash',
        () => signHeader(put({ 'x-amz-content-sha256': sha256Hex('x') }), KEY),
        '400 XAmzContentSHA256Mismatch',
      ],
      ['a wrong MD5', () => signHeader(put({ 'content-md5': md5('x', 'base64') }), KEY), '400 BadDigest'],
      ['a malformed MD5', () => signHeader(put({ 'content-md5': 'x' }), KEY), '400 InvalidDigest'],
      ['a wrong checksum', () => signHeader(put({ 'x-amz-checksum-crc32': 'AAAAAA==' }), KEY), '400 BadDigest'],
      [
        'a wrong trailer',
        () => signChunked(put(), KEY, { signed: false, trailers: { 'x-amz-checksum-crc32': 'AAAAAA==' } }),
        '400 BadDigest',
      ],
      [
        'too few bytes',
        () => signChunked(put({ 'x-amz-decoded-content-length': `${size + 1}` }), KEY),
        '400 IncompleteBody',
      ],
      [
        'too many bytes',
        () => signChunked(put({ 'x-amz-decoded-content-length': `${size - 1}` }), KEY),
        '400 IncompleteBody',
      ],
      ['no final chunk', () => edited((framed) => framed.slice(0, -86)), '400 IncompleteBody'],
      [
        'a wrong last signature',
        () => edited((framed) => `${framed.slice(0, -68)}${'0'.repeat(64)}\r\n\r\n`),
        '403 SignatureDoesNotMatch',
      ],
      ['too much metadata', () => signHeader(put({ 'x-amz-meta-a': 'a'.repeat(2048) }), KEY), '400 MetadataTooLarge'],
    ])('with %s', async (_name, request, expected) => {
      expect(outcome(await t.send(request()))).toBe(expected);
    });

    it('with broken framing', async () => {
      expect((await t.send(edited((framed) => `zz${framed}`))).status).toBe(400);
    });

    it('that ends early', async () => {
      const { socket, receive } = sendHead(
        t.bridge.port,
        signHeader(put({ ...UNSIGNED, 'content-length': `${size}` }), KEY),
      );
      socket.end(body.subarray(0, -1));
      expect(await receive(/<\/Error>/)).toMatch(/^HTTP\/1.1 400 .*IncompleteBody/s);
    });
  });

  it('whose connection drops', async () => {
    await until(() => spoolFiles().length === 0);
    const { socket } = sendHead(
      t.bridge.port,
      signHeader(t.request('PUT', 'k', { ...UNSIGNED, 'content-length': `${9 * MiB}` }), KEY),
    );
    socket.write(randomBytes(4 * MiB));
    await until(() => spoolFiles().length > 0);
    socket.resetAndDestroy();
    await until(() => spoolFiles().length === 0);
  });

  it.each([
    [{}, /^HTTP\/1.1 411 .*MissingContentLength/s],
    [{ 'content-length': `${6 * 2 ** 30}` }, /^HTTP\/1.1 400 .*connection: close.*EntityTooLarge/is],
    [{ 'content-length': '-1' }, /^HTTP\/1.1 400 .*BadRequest/s],
  ])('is answered from its headers %j alone', async (headers, expected) => {
    const { socket, receive } = sendHead(
      t.bridge.port,
      signHeader(t.request('PUT', 'k', { ...UNSIGNED, ...headers }), KEY),
    );
    expect(await receive(/<\/Error>/)).toMatch(expected);
    socket.destroy();
  });

  const DELETE = '<Delete><Object><Key>k</Key></Object></Delete>';
  it.each([
    ['cut short', DELETE.slice(0, -1), {}, 'MalformedXML'],
    ['under another root', DELETE.replaceAll('Delete', 'Other'), {}, 'MalformedXML'],
    ['with a DTD', `<!DOCTYPE Delete [<!ENTITY a "k">]>${DELETE}`, {}, 'MalformedXML'],
    ['nested deeply', DELETE.replace('<Key>', `${'<a>'.repeat(99)}${'</a>'.repeat(99)}<Key>`), {}, 'MalformedXML'],
    ['too long', DELETE + ' '.repeat(5 * MiB), {}, 'MaxMessageLengthExceeded'],
    ['with a wrong MD5', DELETE, { 'content-md5': md5('x', 'base64') }, 'BadDigest'],
    ['with a wrong hash', DELETE, { 'x-amz-content-sha256': sha256Hex('x') }, 'XAmzContentSHA256Mismatch'],
  ])('in XML %s', async (_name, body, headers, code) => {
    expect(outcome(await t.signed('POST', '?delete', headers, body))).toBe(`400 ${code}`);
  });
});

it('refuses a key that is too long or not UTF-8', async () => {
  await t.put('k'.repeat(1024), 'x');
  expect(outcome(await t.signed('PUT', 'k'.repeat(1025), {}, 'x'))).toBe('400 KeyTooLongError');
  expect(outcome(await t.anonymous('GET', '%ff'))).toBe('400 InvalidURI');
});
