import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { AccessError } from '../access/errors.ts';
import { traffic } from '../delivery/traffic.ts';
import type { S3Response } from '../s3/response.ts';
import { DECLARATION } from '../s3/xml/write.ts';
import { noteBuffers } from '../util/buffers.ts';
import { Pacing } from './pacing.ts';
import { nextRequestId } from './request-id.ts';

/** How long a client may neither send nor take a byte while we wait for it. */
export const SILENCE_LIMIT_MS = 60_000;

/**
 * To close on unread bytes resets the connection, and the answer may be lost with it. Some clients also read nothing
 * until they have sent everything. So we take this much of a refused body, and stay this long for the answer to be read.
 */
const LINGER_BYTES = 32 * 2 ** 20;
const LINGER_MS = 5000;

/** Mastodon gives up after five seconds of silence, and does not try again. */
const KEEP_ALIVE_BEAT_MS = 3000;

/** One for the process, as the event loop is. */
const pacing = new Pacing();

/** One request and its answer on the wire: the only code that touches Node's streams. */
export class Exchange {
  readonly id = nextRequestId();
  private isAwaitingBody = false;
  private fellSilent = false;
  private beat: NodeJS.Timeout | undefined;

  constructor(
    readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    private readonly awaitsContinue: boolean,
  ) {
    response.on('timeout', () => this.onSilence());
  }

  /** Once the headers are out, no other answer can be given. */
  get hasAnswered(): boolean {
    return this.response.headersSent && this.beat === undefined;
  }

  /**
   * As AWS does for a slow answer in XML: until it is sent, the client gets a 200, the XML declaration and then spaces.
   * By then an answer can add only its body, in which SDKs look for an error.
   */
  keepAlive(headers: () => S3Response['headers']): void {
    const { response } = this;
    this.beat = setInterval(() => {
      if (response.headersSent) return void response.write(' ');
      response.writeHead(200, {
        ...headers(),
        'content-type': 'application/xml',
        // Or nginx would hold the spaces back.
        'x-accel-buffering': 'no',
        'x-amz-request-id': this.id,
      });
      response.write(DECLARATION);
    }, KEEP_ALIVE_BEAT_MS);
  }

  /** A client that asked whether to send its body is told to only now, when it has passed every other check. */
  async *body(): AsyncGenerator<Buffer> {
    if (this.awaitsContinue) this.response.writeContinue();
    for (let chunk = await this.read(); chunk; chunk = await this.read()) {
      noteBuffers(chunk.length);
      yield chunk;
    }
  }

  async send(answer: S3Response): Promise<void> {
    const { body } = answer;
    if (body === undefined || Buffer.isBuffer(body)) return this.sendWhole(answer, body);
    try {
      while (await this.sendNext(answer, body));
    } finally {
      await body.return(undefined);
    }
  }

  /** Calls `listener` if the client hangs up, until the function that it returns is called. */
  onLeave(listener: () => void): () => void {
    const { socket } = this.request;
    if (socket.destroyed) queueMicrotask(listener);
    socket.once('close', listener);
    return () => socket.off('close', listener);
  }

  /** So that no client takes a short body for a whole one. */
  abort(): void {
    this.response.destroy();
  }

  /** Says whether to go on. A chunk lives only as long as this call, which ends when the socket has taken it. */
  private async sendNext(answer: S3Response, body: AsyncGenerator<Buffer>): Promise<boolean> {
    const { response, request } = this;
    // Until the first chunk is in hand, a fault of the node can still be answered as one.
    const { done, value } = await body.next();
    const delay = !done && pacing.delayFor(value.length);
    if (delay) await delay;
    if (!done) traffic.bytesServed += value.length;
    if (!this.hasAnswered && (done || value.length === answer.length)) {
      await this.sendWhole(answer, value);
      if (response.writableLength > 0 && !request.socket.destroyed) {
        await firstOf([response, 'finish'], [request.socket, 'close']);
      }
      return false;
    }
    if (!this.hasAnswered) this.writeHead(answer, answer.length ?? 0);
    if (!done) return this.write(value);
    response.end();
    return false;
  }

  private async sendWhole(answer: S3Response, body: Buffer | undefined): Promise<void> {
    const { response } = this;
    clearInterval(this.beat);
    this.beat = undefined;
    if (response.headersSent) return void response.end(body?.subarray(DECLARATION.length));
    const mustLinger = this.hasUnreadBody();
    if (mustLinger) response.shouldKeepAlive = false;
    this.writeHead(answer, answer.length ?? body?.length ?? 0);
    if (!mustLinger) {
      response.end(body);
      return;
    }
    if (body) response.write(body);
    else response.flushHeaders();
    await this.linger();
    response.end();
  }

  private writeHead({ status, headers }: S3Response, length: number): void {
    const all = ['x-amz-request-id', this.id];
    for (const name in headers) all.push(name, headers[name] ?? '');
    // Last, because Node re-encodes a Content-Disposition that comes after it, and garbles names that are not ASCII.
    if (status !== 204 && status !== 304) all.push('content-length', String(length));
    this.response.writeHead(status, all);
  }

  /** Says whether the client is still there. */
  private async write(chunk: Buffer): Promise<boolean> {
    const { response, request } = this;
    if (request.socket.destroyed) return false;
    if (!response.write(chunk)) await firstOf([response, 'drain'], [request.socket, 'close']);
    return !request.socket.destroyed;
  }

  /** The next piece of the body, or undefined at its end. */
  private async read(): Promise<Buffer | undefined> {
    const { request } = this;
    for (;;) {
      const chunk: Buffer | null = request.read();
      if (chunk !== null) return chunk;
      if (request.complete && request.readableLength === 0) return undefined;
      if (request.destroyed) throw new Error('The connection was closed');
      if (this.fellSilent) {
        throw new AccessError(
          'RequestTimeout',
          'Your socket connection to the server was not written to within the timeout period.',
        );
      }
      this.isAwaitingBody = true;
      await firstOf([request, 'readable'], [request, 'close'], [this.response, 'timeout']);
      this.isAwaitingBody = false;
    }
  }

  private hasUnreadBody(): boolean {
    const { complete, destroyed, headers } = this.request;
    return !complete && !destroyed && (Number(headers['content-length']) > 0 || 'transfer-encoding' in headers);
  }

  private linger(): Promise<void> {
    const { request } = this;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, LINGER_MS);
      let discarded = 0;
      request.on('readable', () => {
        while (discarded < LINGER_BYTES) {
          const chunk: Buffer | null = request.read();
          if (chunk === null) return;
          discarded += chunk.length;
        }
      });
      request.once('close', () => {
        clearTimeout(timer);
        resolve();
      });
    });
  }

  /** The silence may be our own, as while a large upload is completed. That is no reason to hang up. */
  private onSilence(): void {
    if (this.response.writableLength > 0) this.abort();
    else if (this.isAwaitingBody) this.fellSilent = true;
    else this.response.setTimeout(SILENCE_LIMIT_MS);
  }
}

function firstOf(...events: (readonly [emitter: EventEmitter, name: string])[]): Promise<void> {
  return new Promise((resolve) => {
    const settle = (): void => {
      for (const [emitter, name] of events) emitter.off(name, settle);
      resolve();
    };
    for (const [emitter, name] of events) emitter.on(name, settle);
  });
}
