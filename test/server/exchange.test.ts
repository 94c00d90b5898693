import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { CompleteMultipartUploadCommand, S3Client } from '@aws-sdk/client-s3';
import { afterEach, expect, it } from 'vitest';
import { toS3Error } from '../../src/s3/errors.ts';
import { errorResponse, xmlResponse } from '../../src/s3/response.ts';
import { element } from '../../src/s3/xml/write.ts';
import { Exchange } from '../../src/server/exchange.ts';
import { StoreError } from '../../src/store/errors.ts';
import { ROOT_KEY } from '../support/bridge.ts';
import { sendRaw } from '../support/signer.ts';
import { until } from '../support/wait.ts';
import { sendHead } from './socket.ts';

const GET = { method: 'GET', url: '/', headers: { host: 'test' } };
let server: Server;

/** A bare server, since the real one cannot be made to fail mid-body on cue, nor to lose patience in milliseconds. */
async function serve(handle: (exchange: Exchange) => Promise<void>, silenceLimit = 0) {
  server = createServer((request, response) => {
    const exchange = new Exchange(request, response, false);
    response.setTimeout(silenceLimit);
    handle(exchange).catch((error) =>
      exchange.hasAnswered ? exchange.abort() : exchange.send(errorResponse(toS3Error(error), exchange.id)),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

afterEach(() => server.close().closeAllConnections());

function failingAfter(count: number) {
  async function* body() {
    for (let index = 0; index < count; index++) yield Buffer.from('a');
    throw new StoreError('unreadable', 'The node is away.');
  }
  return serve((exchange) => exchange.send({ status: 200, headers: {}, length: 5, body: body() }));
}

it('answers a fault before the first chunk with 503', async () => {
  expect(await sendRaw(`http://127.0.0.1:${await failingAfter(0)}`, GET)).toMatchObject({
    status: 503,
    code: 'ServiceUnavailable',
  });
});

it('cuts the connection on a fault after it', async () => {
  await expect(sendRaw(`http://127.0.0.1:${await failingAfter(2)}`, GET)).rejects.toMatchObject({ code: 'ECONNRESET' });
});

it.each(['leaves', 'stops reading'])('closes the reader when the client %s', async (how) => {
  let state = 'new';
  async function* body() {
    try {
      for (state = 'open'; ; ) yield Buffer.alloc(2 ** 20);
    } finally {
      state = 'closed';
    }
  }
  const port = await serve(
    (exchange) => exchange.send({ status: 200, headers: {}, length: 2 ** 40, body: body() }),
    how === 'leaves' ? 0 : 300,
  );
  const socket = sendHead(port, GET).socket.pause();
  await until(() => state !== 'new');
  if (how === 'leaves') socket.destroy();
  await expect.poll(() => state, { timeout: 15_000 }).toBe('closed');
  socket.destroy();
});

it('answers a body that falls silent with RequestTimeout', async () => {
  const port = await serve(async (exchange) => {
    for await (const chunk of exchange.body()) expect(chunk.toString()).toBe('he');
  }, 300);
  const { socket, receive } = sendHead(port, {
    ...GET,
    method: 'PUT',
    headers: { host: 'test', 'content-length': '5' },
  });
  socket.write('he');
  expect(await receive(/<\/Error>/)).toMatch(/^HTTP\/1.1 400 .*RequestTimeout/s);
  socket.destroy();
});

it('keeps a slow answer alive, and the SDK still finds its result or its error', async () => {
  const port = await serve(async (exchange) => {
    for await (const _ of exchange.body());
    exchange.keepAlive(() => ({}));
    const { socket, url } = exchange.request;
    await until(() => socket.bytesWritten > 0);
    const head = socket.bytesWritten;
    await until(() => socket.bytesWritten > head);
    if (url?.includes('bad')) throw new StoreError('part-replaced', 'Complete again.');
    await exchange.send(xmlResponse('CompleteMultipartUploadResult', [element('Bucket', 'media')]));
  });
  const endpoint = `http://127.0.0.1:${port}`;
  const s3 = new S3Client({ endpoint, region: 'us-east-1', credentials: { ...ROOT_KEY }, maxAttempts: 1 });
  const complete = (UploadId: string) =>
    s3.send(new CompleteMultipartUploadCommand({ Bucket: 'media', Key: 'k', UploadId }));
  await Promise.all([
    expect(complete('good')).resolves.toMatchObject({ Bucket: 'media' }),
    expect(complete('bad')).rejects.toMatchObject({ name: 'InvalidPart' }),
  ]);
});
