import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { KEY, MiB, outcome, useBridge } from '../s3/harness.ts';
import { type Kubo, startKubo } from '../support/kubo.ts';
import { type RpcTap, tapRpc } from '../support/rpc-tap.ts';
import { signHeader } from '../support/signer.ts';
import { until } from '../support/wait.ts';
import { sendHead } from './socket.ts';

const PUBLIC = { 'x-amz-acl': 'public-read' };
const CAPPED = { SPOOL_RETENTION: '0', NODE_OPTIONS: '--max-old-space-size=96' };
const FORM = { 'content-type': 'multipart/form-data; boundary=b' };
const FIELD = '--b\r\ncontent-disposition: form-data; name="key"\r\n\r\n';
const RSS_LIMIT = 300 * MiB;

let kubo: Kubo;
let tap: RpcTap;
const node = { rpcUrl: '' };
beforeAll(async () => {
  kubo = await startKubo();
  tap = await tapRpc(kubo);
  node.rpcUrl = tap.rpcUrl;
});
afterAll(async () => {
  tap.close();
  await kubo.stop();
});

function peakRss(pid: number) {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024;
}

async function drained({ bridge }: ReturnType<typeof useBridge>) {
  await bridge.settled();
  await until(async () => (await bridge.health()).spool.bytes === 0);
}

describe('the throttle', () => {
  const t = useBridge({ kubo: node, env: { ...CAPPED, THROTTLE_MULTIPLIER: '1' } });

  test('turns the public away from a busy node, but not the application or readers of memory', async () => {
    const places = availableParallelism();
    const keys = Array.from({ length: 2 * places + 1 }, (_, index) => `k${index}`);
    await Promise.all([...keys, 'cached', 'signed'].map((key) => t.put(key, randomBytes(100), PUBLIC)));
    await drained(t);
    await t.anonymous('GET', 'cached');

    const release = tap.hold('block/get');
    const before = tap.argumentsOf('block/get').length;
    const crowd = keys.map((key) => t.anonymous('GET', key));
    const refused = await Promise.race(crowd);
    expect([outcome(refused), refused.headers['retry-after']]).toEqual(['503 SlowDown', '30']);
    expect(refused.body.toString()).toContain('THROTTLE_MULTIPLIER');
    expect(outcome(await t.anonymous('GET', 'cached'))).toBe('200');
    const signed = t.signed('GET', 'signed');
    await until(() => tap.argumentsOf('block/get').length === before + places + 1);

    release();
    const statuses = (await Promise.all([signed, ...crowd])).map(({ status }) => status);
    expect(statuses.filter((status) => status !== 200)).toEqual([503]);
  });
});

describe('under a memory cap', () => {
  const t = useBridge({ kubo: node, env: CAPPED });

  test('a crowd costs the node one fetch for each block', async () => {
    const bytes = randomBytes(2 * MiB + 1);
    await t.put('boosted', bytes, PUBLIC);
    await drained(t);
    const before = tap.argumentsOf('block/get').length;
    const got = await Promise.all(
      Array.from({ length: 50 }, async () => (await t.anonymous('GET', 'boosted')).body.equals(bytes)),
    );
    expect(new Set(got)).toEqual(new Set([true]));
    expect(tap.argumentsOf('block/get').length - before).toBe(4);
  });

  test('stalled downloads all over a large object leave memory and room for others', async () => {
    const bytes = randomBytes(64 * MiB);
    await t.put('video', bytes, PUBLIC);
    await drained(t);
    const stalled = [];
    for (let index = 0; index < 120; index++) {
      const { socket } = sendHead(t.bridge.port, t.request('GET', 'video', { range: `bytes=${(index % 56) * MiB}-` }));
      await once(socket, 'data');
      stalled.push(socket.pause());
    }
    expect((await t.anonymous('GET', 'video')).body.equals(bytes)).toBe(true);
    expect(peakRss(t.bridge.pid())).toBeLessThan(RSS_LIMIT);
    for (const socket of stalled) socket.destroy();
  });
});

describe('stalled uploads, under a memory cap', () => {
  const t = useBridge({ kubo: node, env: CAPPED });

  test('wait on the disk and not in memory, and can all be finished', async () => {
    const [count, sent] = [300, 500_000];
    const bytes = randomBytes(600_000);
    const headers = { 'content-length': String(bytes.length), 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
    const stalled = Array.from({ length: count }, (_, index) =>
      sendHead(t.bridge.port, signHeader(t.request('PUT', `k${index}`, headers), KEY)),
    );
    for (const { socket } of stalled) socket.write(bytes.subarray(0, sent));
    const spool = join(t.bridge.dataDir, 'spool');
    const onDisk = () => readdirSync(spool).reduce((sum, file) => sum + statSync(join(spool, file)).size, 0);
    await until(() => onDisk() >= count * sent - 16 * MiB);

    for (const { socket } of stalled) socket.write(bytes.subarray(sent));
    const etag = createHash('md5').update(bytes).digest('hex');
    for (const { socket, receive } of stalled) {
      expect(await receive(/\r\n\r\n/)).toContain(etag);
      socket.destroy();
    }
    expect((await t.signed('GET', 'k0')).body.equals(bytes)).toBe(true);
    expect(peakRss(t.bridge.pid())).toBeLessThan(RSS_LIMIT);
  });
});

describe('a part copy that waits for the node', () => {
  const t = useBridge({ kubo: node, env: CAPPED });

  test('is kept alive', async () => {
    await t.put('source', randomBytes(100));
    await drained(t);
    const path = `${await t.upload('k')}&partNumber=1`;
    const release = tap.hold('block/get');
    const copy = t.request('PUT', path, { 'x-amz-copy-source': `${t.Bucket}/source` });
    const { socket, receive } = sendHead(t.bridge.port, signHeader(copy, KEY));
    expect(await receive(/<\?xml/).finally(release)).toMatch(/^HTTP\/1.1 200 (?!.*CopyPartResult)/s);
    await receive(/<\/CopyPartResult>/);
    socket.destroy();
  });
});

describe('limits, under a memory cap', () => {
  const t = useBridge({ kubo: node, env: { ...CAPPED, MAX_CONNECTIONS: '20', CONCURRENT_MULTIPART_UPLOAD: '1' } });
  const chunked = {
    'x-amz-content-sha256': 'STREAMING-UNSIGNED-PAYLOAD-TRAILER',
    'x-amz-decoded-content-length': '1',
    'x-amz-trailer': 'x-amz-checksum-crc32',
  };
  const xml = (body: string) => t.signed('POST', '?delete', {}, body);
  const repeatName = () =>
    t.anonymous(
      'POST',
      '',
      FORM,
      `${FIELD}${`\${filename}`.repeat(2900)}\r\n--b\r\n` +
        `content-disposition: form-data; name="file"; filename="${'я'.repeat(7000)}"\r\n\r\nx\r\n--b--\r\n`,
    );
  const declare = async (method: string, path: string, length: number) => {
    const headers = { 'content-length': String(length), 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
    const { socket, receive } = sendHead(t.bridge.port, signHeader(t.request(method, path, headers), KEY));
    return { body: await receive(/<\/Error>/).finally(() => socket.destroy()) };
  };

  test.each<[string, () => Promise<{ body: Buffer | string }>, RegExp]>([
    ['headers', () => t.signed('GET', 'k', { filler: 'x'.repeat(17_000) }), /HeaderSectionTooLarge.*16384/],
    ['a key', () => t.signed('PUT', 'k'.repeat(1025), {}, 'x'), /KeyTooLong.*1024/],
    ['metadata', () => t.signed('PUT', 'k', { 'x-amz-meta-a': 'x'.repeat(2048) }, 'x'), /MetadataTooLarge.*2048/],
    ['the size of XML', () => declare('POST', '?delete', 2 ** 30), /MaxMessageLengthExceeded.*4194304/],
    ['the depth of XML', () => xml('<a>'.repeat(MiB)), /MalformedXML.*16 levels/],
    ['XML elements', () => xml(`<Delete>${'<a/>'.repeat(MiB - 9)}`), /MalformedXML.*60000 elements/],
    ['a DTD', () => xml('<!DOCTYPE a [<!ENTITY b "c">]><Delete>&b;</Delete>'), /MalformedXML.*DOCTYPE/],
    ['a chunk line', () => t.signed('PUT', 'k', chunked, '1'.repeat(8 * MiB)), /IncompleteBody.*1024 bytes/],
    ['a trailer', () => t.signed('PUT', 'k', chunked, `1\r\na\r\n0\r\n${'x'.repeat(8 * MiB)}`), /Trailer.*1024 bytes/],
    ['form fields', () => t.anonymous('POST', '', FORM, `${FIELD}${'x'.repeat(8 * MiB)}`), /MaxPostPreData.*65536/],
    ['a file name put into fields', repeatName, /MaxPostPreData.*65536/],
    ['parts', () => t.signed('PUT', 'k?uploadId=a&partNumber=10001', {}, 'x'), /InvalidArgument.*10000/],
    ['one upload', () => declare('PUT', 'k', 5 * 2 ** 30 + 1), /EntityTooLarge.*5368709120/],
    ['open uploads', () => t.upload('a').then(() => t.signed('POST', 'b?uploads')), /SlowDown.*CONCURRENT_MULTIPART/],
  ])('the refusal of %s names the limit', async (_name, send, refusal) => {
    expect((await send()).body.toString()).toMatch(refusal);
    expect(peakRss(t.bridge.pid())).toBeLessThan(RSS_LIMIT);
  });

  test('XML bodies share one budget, which a small one does not need and a broken one gives back', async () => {
    const batch = (padding: number) => xml(`<Delete><Object><Key>k</Key></Object>${' '.repeat(padding)}</Delete>`);
    const headers = { 'content-length': String(4 * MiB), 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
    const stalled = Array.from({ length: 9 }, () =>
      sendHead(t.bridge.port, signHeader(t.request('POST', '?delete', headers), KEY)),
    );
    for (const { socket } of stalled) socket.write(Buffer.alloc(4 * MiB - 1, ' '));
    expect(await Promise.any(stalled.map(({ receive }) => receive(/<\/Error>/)))).toMatch(/SlowDown.*33554432/);
    expect(outcome(await batch(60_000))).toBe('200');
    for (const { socket } of stalled) socket.destroy();
    await until(async () => (await batch(3 * MiB)).status === 200);
  });

  test('past MAX_CONNECTIONS the public is told so, and the application is served', async () => {
    await t.put('k', 'x', PUBLIC);
    const idle = Array.from({ length: 20 }, () => connect(t.bridge.port, '127.0.0.1'));
    await Promise.all(idle.map((socket) => once(socket, 'connect')));
    expect((await t.anonymous('GET', 'k')).body.toString()).toMatch(/SlowDown.*MAX_CONNECTIONS/);
    expect(outcome(await t.anonymous('GET', 'k', { authorization: 'Signature keyId="a"' }))).toBe('503 SlowDown');
    expect([outcome(await t.signed('GET', 'k')), outcome(await t.anonymous('GET', '/livez'))]).toEqual(['200', '200']);
    for (const socket of idle) socket.destroy();
    await until(async () => (await t.anonymous('GET', 'k')).status === 200);
  });
});
