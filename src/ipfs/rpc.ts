import { randomBytes } from 'node:crypto';
import * as http from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatRpcAddress, type RpcAddress } from '../config/rpc-address.ts';
import { noteBuffers } from '../util/buffers.ts';
import { messageOf } from '../util/errors.ts';
import { NodeForbidsError, NodeRefusalError, NodeUnavailableError } from './errors.ts';

export interface RpcEndpoint {
  address: RpcAddress;
  authorization?: string | undefined;
}

/** An array repeats its parameter. */
export type RpcParameters = Record<string, string | boolean | string[]>;

export interface CallOptions {
  /** How long the node may be silent. Kubo sets no limit of its own. */
  silenceMs?: number;
  /** Sent as the command's one file. */
  file?: AsyncIterable<Uint8Array>;
  /** Throw the reply away as it comes, for one that grows with the repo. */
  discard?: boolean;
  /** With `discard`: sees each line before it goes. */
  onLine?: (line: string) => void;
}

const DEFAULT_SILENCE_MS = 15_000;

/** Twice the largest block. No other reply that we ask for comes near it. */
const MAX_REPLY_SIZE = 4 * 2 ** 20;

const MAX_IDLE_CONNECTIONS = 32;

/** Once a node has fallen silent, this is how long each further call waits for a sign of life. */
const SIGN_OF_LIFE_MS = 1000;

/**
 * Kubo's RPC protocol. It reports a late failure only in a trailer, after a 200, which `fetch` and kubo-rpc-client never
 * show. undici does, but adds 25 MB to the process.
 */
export class Rpc {
  private connection: { endpoint: RpcEndpoint; agent: http.Agent; request: typeof http.request } | undefined;
  /** Set from a call that timed out until the node has answered or refused one question. */
  private doubt: Promise<true> | undefined;

  /** Until this is called, as while our own node starts, every call fails as unavailable. */
  async connect(endpoint: RpcEndpoint): Promise<void> {
    const { Agent, request } = endpoint.address.origin.startsWith('https:') ? await import('node:https') : http;
    this.connection = {
      endpoint,
      request,
      agent: new Agent({ keepAlive: true, maxFreeSockets: MAX_IDLE_CONNECTIONS }),
    };
  }

  isConnected(): boolean {
    return this.connection !== undefined;
  }

  /** Cuts the calls under way. */
  disconnect(): void {
    this.connection?.agent.destroy();
    this.connection = undefined;
  }

  async call(command: string, parameters: RpcParameters = {}, options: CallOptions = {}): Promise<Buffer> {
    if (this.doubt && !(await Promise.race([this.doubt, sleep(SIGN_OF_LIFE_MS, false, { ref: false })]))) {
      throw new NodeUnavailableError('the node has stopped answering');
    }
    const { response, body } = await this.exchange(command, parameters, options);
    noteBuffers(body.length);
    if (response.statusCode !== 200) throw failureOf(command, response.statusCode, body.toString());
    const lateError = response.trailers['x-stream-error'];
    if (lateError) throw new NodeRefusalError(command, lateError);
    return body;
  }

  /** For commands that answer with one JSON value. */
  async json<Reply>(command: string, parameters?: RpcParameters, options?: CallOptions): Promise<Reply> {
    const [reply] = await this.jsonLines<Reply>(command, parameters, options);
    if (reply === undefined) throw new NodeUnavailableError(`${command} got an empty answer`);
    return reply;
  }

  async jsonLines<Reply>(command: string, parameters?: RpcParameters, options?: CallOptions): Promise<Reply[]> {
    const lines = (await this.call(command, parameters, options)).toString().split('\n').filter(Boolean);
    try {
      return lines.map((line) => JSON.parse(line));
    } catch {
      throw new NodeUnavailableError(`${command} got an answer that is not Kubo's. Check RPC_ADDRESS`);
    }
  }

  private async awaitSignOfLife(): Promise<true> {
    await this.exchange('id', {}, {}).catch(() => {});
    this.doubt = undefined;
    return true;
  }

  private exchange(
    command: string,
    parameters: RpcParameters,
    { silenceMs = DEFAULT_SILENCE_MS, file, discard, onLine }: CallOptions,
  ): Promise<{ response: http.IncomingMessage; body: Buffer }> {
    return new Promise((resolve, reject) => {
      if (!this.connection) throw new NodeUnavailableError('the node has not started yet');
      const { endpoint, agent } = this.connection;
      const { origin, path, socketPath } = endpoint.address;
      const url = `${origin}${path}/${command}?${queryOf(parameters)}`;
      const request = this.connection.request(url, { method: 'POST', agent, socketPath, timeout: silenceMs });
      if (endpoint.authorization) request.setHeader('authorization', endpoint.authorization);

      const fail = (error: unknown): void => {
        const place = formatRpcAddress(endpoint.address);
        reject(new NodeUnavailableError(`${command} at ${place} failed: ${messageOf(error)}`));
        request.destroy();
      };
      request.on('error', fail);
      request.on('timeout', () => {
        fail(`no answer for ${Math.round(silenceMs / 1000)} s`);
        this.doubt ??= this.awaitSignOfLife();
      });
      request.on('response', (response) => {
        const chunks: Buffer[] = [];
        let size = 0;
        if (onLine && response.statusCode === 200) forEachLine(response, onLine, fail);
        response.on('data', (chunk: Buffer) => {
          if (discard && response.statusCode === 200) return;
          chunks.push(chunk);
          size += chunk.length;
          if (size > MAX_REPLY_SIZE) fail('the answer is too long');
        });
        response.on('error', fail);
        response.on('end', () => {
          resolve({ response, body: Buffer.concat(chunks, size) });
          if (!request.writableEnded) request.destroy();
        });
      });

      if (!file) return void request.end();
      const boundary = randomBytes(16).toString('hex');
      request.setHeader('content-type', `multipart/form-data; boundary=${boundary}`);
      pipeline(asFormData(file, boundary), request).catch(fail);
    });
  }
}

function forEachLine(response: http.IncomingMessage, onLine: (line: string) => void, fail: (e: unknown) => void): void {
  let rest = '';
  response.setEncoding('utf8').on('data', (text: string) => {
    const lines = (rest + text).split('\n');
    rest = lines.pop() ?? '';
    try {
      if (rest.length > MAX_REPLY_SIZE) throw new Error('the answer is too long');
      for (const line of lines) if (line) onLine(line);
    } catch (error) {
      fail(error);
    }
  });
}

function queryOf(parameters: RpcParameters): string {
  return Object.entries(parameters)
    .flatMap(([name, values]) => [values].flat().map((value) => `${name}=${encodeURIComponent(value)}`))
    .join('&');
}

async function* asFormData(file: AsyncIterable<Uint8Array>, boundary: string): AsyncGenerator<Uint8Array | string> {
  yield `--${boundary}\r\nContent-Disposition: form-data; name="file"; filename="file"\r\n`;
  yield 'Content-Type: application/octet-stream\r\n\r\n';
  yield* file;
  yield `\r\n--${boundary}--\r\n`;
}

/** A command's own failure is JSON. Anything else comes from Kubo's front door, or from a proxy before it. */
function failureOf(command: string, status: number | undefined, text: string): Error {
  if (status === 401 || status === 403) {
    return new NodeForbidsError(
      `the node does not let us call ${command}. Check the RPC_CREDENTIALS settings, and AllowedPaths in its ` +
        'API.Authorizations',
    );
  }
  try {
    const { Message } = JSON.parse(text);
    if (typeof Message === 'string') return new NodeRefusalError(command, Message);
  } catch {}
  return new NodeUnavailableError(`${command} was answered with ${status}: ${text.trim().slice(0, 200)}`);
}
