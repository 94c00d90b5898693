import { once } from 'node:events';
import { createServer, request as httpRequest, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readObjectChecksum } from '../../../src/access/payload/declaration.ts';
import { openPayload, type PayloadOptions, readSmallPayload } from '../../../src/access/payload/payload.ts';
import { ANONYMOUS, authenticate } from '../../../src/access/signature/authenticate.ts';
import { parseWireRequest } from '../../../src/access/wire-request.ts';
import { sendRaw, sha256Hex, signChunked, signHeader, type TestRequest } from '../../support/signer.ts';
import { KEY, now, request, secretOf, thrownBy, verify, wire } from '../signature/fixtures.ts';

const CRC32 = { 'x-amz-checksum-crc32': 'NhCmhg==' };
const WRONG_CRC32 = { 'x-amz-checksum-crc32': 'AAAAAA==' };
const LIMIT = 1 << 20;

const put = (headers = {}, body: Buffer | string = 'hello') => request('PUT', '/b/k', headers, body);
const plain = (headers = {}) => signHeader(put(headers), KEY, { now });

function open(sent: TestRequest, pieces = [Buffer.from(sent.body ?? '')], options?: PayloadOptions) {
  return openPayload(wire(sent), verify(sent), Readable.from(pieces), options);
}

const read = async (sent: TestRequest, pieces?: Buffer[]) => String(await readSmallPayload(open(sent, pieces), LIMIT));
const outcome = (sent: TestRequest, pieces?: Buffer[]) => read(sent, pieces).catch((error) => error.code ?? error);

describe("AWS's worked examples of signed chunks", () => {
  const content = 'a'.repeat(66_560);
  const example = (headers: object, options = {}) => {
    const all = { host: 's3.amazonaws.com', 'content-encoding': 'aws-chunked', ...headers };
    const unsigned = request('PUT', '/examplebucket/chunkObject.txt', all, content);
    unsigned.headers['x-amz-storage-class'] = 'REDUCED_REDUNDANCY';
    return signChunked(unsigned, KEY, { now, ...options });
  };

  test('without a trailer', async () => {
    const sent = example({ 'content-length': '66824' });
    expect(String(sent.body)).toContain('b6c6ea8a5354eaf15b3cb7646744f4275b71ea724fed81ceb9323e279d449df9\r\n\r\n');
    expect(await read(sent)).toBe(content);
  });

  test('with a trailer', async () => {
    const sent = example({}, { trailers: { 'x-amz-checksum-crc32c': 'sOO8/Q==' } });
    expect(String(sent.body)).toContain(':d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435\r\n');
    expect(await read(sent)).toBe(content);
  });
});

describe.each([
  ['signed chunks', { signed: true }],
  ['signed chunks with a trailer', { signed: true, trailers: CRC32 }],
  ['unsigned chunks with a trailer', { signed: false, trailers: CRC32 }],
])('%s', (_, framing) => {
  const frame = (headers = {}) => signChunked(put(headers), KEY, { now, chunkSize: 2, ...framing });
  const sent = frame();

  test('decode wherever the network splits them', async () => {
    for (let at = 0; at <= sent.body.length; at++) {
      expect(await read(sent, [sent.body.subarray(0, at), sent.body.subarray(at)])).toBe('hello');
    }
    expect(
      await read(
        sent,
        [...sent.body].map((byte) => Buffer.of(byte)),
      ),
    ).toBe('hello');
  });

  test('are incomplete when cut at any offset', async () => {
    for (let end = 0; end < sent.body.length; end++) {
      expect(await outcome(sent, [sent.body.subarray(0, end)]), `cut at ${end}`).toBe('IncompleteBody');
    }
  });

  test('are refused when any byte is changed, or any is added', async () => {
    const refusals = /^(IncompleteBody|SignatureDoesNotMatch|BadDigest|MalformedTrailerError|InvalidRequest)$/;
    for (let at = 0; at < sent.body.length; at++) {
      const changed = Buffer.from(sent.body);
      changed.writeUInt8(changed.readUInt8(at) ^ 1, at);
      expect(await outcome(sent, [changed]), `changed at ${at}`).toMatch(refusals);
    }
    expect(await outcome(sent, [sent.body, Buffer.from('more')])).toMatch(refusals);
  });

  test('must have the declared length, and never yield more', async () => {
    expect(await outcome(frame({ 'x-amz-decoded-content-length': '6' }))).toBe('IncompleteBody');
    const yielded: Buffer[] = [];
    const reading = async () => {
      for await (const chunk of open(frame({ 'x-amz-decoded-content-length': '3' })).chunks) yielded.push(chunk);
    };
    await expect(reading()).rejects.toMatchObject({ code: 'IncompleteBody' });
    expect(yielded.join('')).toBe('he');
  });

  test('lose their framing when authentication is off', async () => {
    const payload = openPayload(wire(sent), ANONYMOUS, Readable.from([sent.body]));
    expect(String(await readSmallPayload(payload, LIMIT))).toBe('hello');
  });
});

test('any content survives any chunk size, the empty one included', async () => {
  const text = fc.string({ unit: fc.constantFrom('\r\n', '0', ';', 'é'), maxLength: 40 });
  const property = fc.asyncProperty(
    text,
    fc.integer({ min: 1, max: 20 }),
    fc.boolean(),
    async (body, chunkSize, signed) => {
      expect(await read(signChunked(put({}, body), KEY, { now, chunkSize, signed }))).toBe(body);
    },
  );
  await fc.assert(property, { seed: 2, examples: [['', 1, true]] });
});

test('signed chunks cannot be reordered', async () => {
  const sent = signChunked(put({}, 'ab'), KEY, { now, chunkSize: 1 });
  const [first = '', second = '', ...rest] = String(sent.body).split(/(?=[01];chunk)/);
  expect(await outcome({ ...sent, body: [second, first, ...rest].join('') })).toBe('SignatureDoesNotMatch');
});

test('content is passed on before its chunk is complete', async () => {
  const sent = signChunked(put({}, Buffer.alloc(LIMIT)), KEY, { now, chunkSize: LIMIT });
  const first = await open(sent, [sent.body.subarray(0, 1000)])
    .chunks[Symbol.asyncIterator]()
    .next();
  expect(first.value.length).toBeGreaterThan(900);
});

test.each([
  ['x-amz-checksum-crc32:NhCmhg==\n\r\n\r\n', 'hello'],
  ['X-Amz-Checksum-Crc32: NhCmhg==\r\n\r\n', 'hello'],
  ['x-amz-checksum-crc32:AAAAAA==\r\n\r\n', 'BadDigest'],
  ['\r\n', 'MalformedTrailerError'],
  ['x-amz-checksum-crc32c:NhCmhg==\r\n\r\n', 'MalformedTrailerError'],
  ['x-amz-checksum-crc32:NhCmhg==\r\nx-amz-acl:public-read\r\n\r\n', 'MalformedTrailerError'],
  ['\r\n'.repeat(600), 'MalformedTrailerError'],
])('trailer case %#', async (trailer, expected) => {
  const sent = signChunked(put(), KEY, { now, signed: false, trailers: CRC32 });
  expect(await outcome({ ...sent, body: `5\r\nhello\r\n0\r\n${trailer}` })).toBe(expected);
});

test('an endless chunk header is given up', async () => {
  const sent = signChunked(put(), KEY, { now });
  async function* zeros() {
    for (;;) yield Buffer.alloc(100, '0');
  }
  const reading = readSmallPayload(openPayload(wire(sent), verify(sent), zeros()), LIMIT);
  await expect(reading).rejects.toMatchObject({ code: 'IncompleteBody' });
});

test.each([
  [{ 'content-length': '5', 'content-md5': 'XUFAKrxLKna5cZ2REBfFkg==', ...CRC32 }, 'hello'],
  [{ 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD', 'content-encoding': 'aws-chunked' }, 'hello'],
  [{ 'x-amz-content-sha256': sha256Hex('other') }, 'XAmzContentSHA256Mismatch'],
  [{ 'content-md5': '1B2M2Y8AsgTpgAmY7PhCfg==' }, 'BadDigest'],
  [WRONG_CRC32, 'BadDigest'],
  [{ 'content-length': '6' }, 'IncompleteBody'],
  [{ 'content-length': '4' }, 'IncompleteBody'],
])('a plain body with %j gives %s', async (headers, expected) => {
  expect(await outcome(plain(headers))).toBe(expected);
});

test.each([
  [{ 'x-amz-content-sha256': 'STREAMING-AWS4-ECDSA-P256-SHA256-PAYLOAD' }, 'InvalidArgument'],
  [{ 'content-length': '-1' }, 'InvalidArgument'],
  [{ 'content-md5': '' }, 'InvalidDigest'],
  [{ 'content-md5': 'YWJyYWNhZGFicmE=' }, 'InvalidDigest'],
  [{ 'x-amz-checksum-sha256': 'bad' }, 'InvalidRequest'],
  [{ 'x-amz-checksum-xxhash64': 'AAAAAAAAAAA=' }, 'NotImplemented'],
  [{ 'x-amz-checksum-crc32c': 'AAAAAA==', ...CRC32 }, 'InvalidRequest'],
  [{ 'x-amz-trailer': 'x-amz-checksum-crc32' }, 'InvalidRequest'],
  [{ 'x-amz-sdk-checksum-algorithm': 'CRC32' }, 'InvalidRequest'],
])('%j is refused before the body is read', (headers, code) => {
  expect(thrownBy(() => open(plain(headers))).code).toBe(code);
});

test('a size of 5 GiB is read whole', () => {
  expect(open(plain({ 'content-length': '5368709120' })).size).toBe(5 * 2 ** 30);
});

test('a default algorithm is computed unless the client chose its own', async () => {
  const [unchecked, checked] = [plain(), plain(CRC32)].map((sent) =>
    open(sent, undefined, { defaultAlgorithm: 'MD5' }),
  );
  for (const payload of [unchecked, checked]) await readSmallPayload(payload, LIMIT);
  expect(unchecked.checksum()).toEqual({ algorithm: 'MD5', value: 'XUFAKrxLKna5cZ2REBfFkg==' });
  expect(checked.checksum()).toEqual({ algorithm: 'CRC32', value: 'NhCmhg==' });
});

test("the object's checksum is not held against the body that completes it", async () => {
  const sent = plain({ 'x-amz-checksum-crc32': 'AAAAAA==-2', 'x-amz-checksum-type': 'COMPOSITE' });
  const payload = open(sent, undefined, { checksumDescribesObject: true });
  expect(String(await readSmallPayload(payload, LIMIT))).toBe('hello');
  expect(readObjectChecksum(wire(sent).headers)).toEqual({ algorithm: 'CRC32', value: 'AAAAAA==-2' });
});

test.each([{}, { 'content-length': '5' }])('a small payload with %j is held to its limit', async (headers) => {
  await expect(readSmallPayload(open(plain(headers)), 4)).rejects.toMatchObject({ code: 'MaxMessageLengthExceeded' });
});

describe('over HTTP', () => {
  /** Serves one request, and reports its content and checksum or the code that it was refused with. */
  async function serveOnce() {
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server, 'listening');
    const arrived = once(server, 'request') as Promise<[IncomingMessage, ServerResponse]>;
    const result = arrived.then(async ([incoming, response]) => {
      const parsed = parseWireRequest(incoming);
      const payload = openPayload(parsed, authenticate(parsed, { secretOf, now: Date.now() }), incoming);
      try {
        return `${await readSmallPayload(payload, LIMIT)} ${payload.checksum()?.algorithm}`;
      } catch (error) {
        response.statusCode = 400;
        if (!incoming.destroyed) await once(incoming.resume(), 'end');
        return (error as { code: string }).code;
      } finally {
        response.end();
      }
    });
    return { endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, arrived, result };
  }

  test.each(['CRC32', 'CRC32C', 'CRC64NVME', 'SHA1', 'SHA256'] as const)(
    'the SDK streams with %s',
    async (algorithm) => {
      const { endpoint, result } = await serveOnce();
      const credentials = { accessKeyId: KEY.accessKey, secretAccessKey: KEY.secretKey };
      const client = new S3Client({ endpoint, credentials, region: 'auto', forcePathStyle: true, maxAttempts: 1 });
      const upload = { Bucket: 'b', Key: "é +!'()*", Body: Readable.from([Buffer.from('hello')]), ContentLength: 5 };
      await client.send(new PutObjectCommand({ ...upload, ChecksumAlgorithm: algorithm }));
      expect(await result).toBe(`hello ${algorithm}`);
    },
  );

  test('a body refused early can still be drained and answered', async () => {
    const { endpoint, result } = await serveOnce();
    const sent = { ...signChunked(put(), KEY), body: Buffer.alloc(LIMIT, 'not chunks\n') };
    expect((await sendRaw(endpoint, sent)).status).toBe(400);
    expect(await result).toBe('IncompleteBody');
  });

  test('a dropped connection is an incomplete body, even with no length or hash to miss', async () => {
    const { endpoint, arrived, result } = await serveOnce();
    const { method, url, headers } = signHeader(put({ 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' }), KEY);
    const outgoing = httpRequest(endpoint, { method, path: url, headers });
    const failed = once(outgoing, 'error');
    outgoing.write('hel');
    await arrived;
    outgoing.destroy();
    await failed;
    expect(await result).toBe('IncompleteBody');
  });
});

test('chunks of one byte are not handed on one by one, to be kept at a hundred times their size', async () => {
  const content = 'x'.repeat(10_000);
  const sent = signChunked(put({}, content), KEY, { now, chunkSize: 1, signed: false });
  const pieces = await Readable.from(open(sent).chunks).toArray();
  expect(pieces.length).toBe(1);
  expect(String(pieces[0])).toBe(content);
});
