import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redirector } from '../delivery/redirect.ts';
import { errorResponse } from '../s3/response.ts';
import { messageOf } from '../util/errors.ts';
import { App } from './app.ts';
import { answerBrokenRequest, MAX_HEAD_BYTES } from './broken-request.ts';
import { ConnectionLimit } from './connection-limit.ts';
import { Exchange, SILENCE_LIMIT_MS } from './exchange.ts';
import { listen } from './listen.ts';
import { Pipeline, type PipelineOptions } from './pipeline.ts';
import type { RequestStats } from './request-stats.ts';

export type ServerOptions = PipelineOptions;

export interface RunningServer {
  readonly url: string;
  readonly requests: RequestStats;
  readonly redirector: Redirector;
  /** Stops listening, and lets requests in progress finish for a few seconds. */
  close(): Promise<void>;
}

/** Longer than the idle time of nginx (60 s), Traefik (90 s) and Caddy (2 min), so that the proxy hangs up first. */
const KEEP_ALIVE_MS = 150_000;
/** Docker kills after ten seconds, and the node has to stop after us. */
const CLOSE_GRACE_MS = 5000;
/** For handlers whose connections were cut to notice, before the store closes under them. */
const UNWIND_GRACE_MS = 1000;
const CLOSE_POLL_MS = 20;

/** Serves the S3 API and the health checks. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const pipeline = new Pipeline(options);
  const awaitingContinue = new WeakSet<IncomingMessage>();
  const latestResponse = new WeakMap<Duplex, ServerResponse>();
  let inProgress = 0;

  const app = new App();
  // The message only: an error may carry the raw request, signature and all.
  app.on('error', (error) => options.log.error({ reason: messageOf(error) }, 'An answer could not be sent'));
  app.use(async (context) => {
    context.respond = false;
    const { req, res } = context;
    latestResponse.set(req.socket, res);
    if (!server.listening) res.shouldKeepAlive = false;
    inProgress++;
    try {
      const exchange = new Exchange(req, res, awaitingContinue.has(req));
      const refusal = connections.admit(req, res, inProgress);
      await (refusal ? exchange.send(errorResponse(refusal, exchange.id)) : pipeline.serve(exchange));
    } finally {
      inProgress--;
    }
  });
  const handle = app.callback();

  // An upload may take any time as long as it moves, so silence is limited and the total is not.
  const server = createServer(
    {
      requestTimeout: 0,
      headersTimeout: SILENCE_LIMIT_MS,
      keepAliveTimeout: KEEP_ALIVE_MS,
      maxHeaderSize: MAX_HEAD_BYTES,
    },
    handle,
  );
  const connections = new ConnectionLimit(server, options.settings.maxConnections, options.log);
  server.timeout = SILENCE_LIMIT_MS;
  server.on('checkContinue', (request, response) => {
    awaitingContinue.add(request);
    handle(request, response);
  });
  // Like AWS, we ignore other expectations, the empty one that some proxies leave behind among them.
  server.on('checkExpectation', handle);
  server.on('clientError', (error, socket) => {
    options.log.debug({ reason: error.message }, 'A connection failed');
    answerBrokenRequest(error, socket, latestResponse.get(socket));
  });

  const url = await listen(server, options.settings);
  server.on('error', (error) => options.log.error({ err: error }, 'A connection could not be accepted'));
  return {
    url,
    requests: pipeline.requests,
    redirector: pipeline.services.redirector,
    close: () => close(server, () => inProgress === 0),
  };
}

async function close(server: Server, isIdle: () => boolean): Promise<void> {
  let isClosed = false;
  server.close(() => {
    isClosed = true;
  });
  await poll(CLOSE_GRACE_MS, () => {
    server.closeIdleConnections();
    return isClosed;
  });
  server.closeAllConnections();
  await poll(UNWIND_GRACE_MS, isIdle);
}

async function poll(limit: number, isDone: () => boolean): Promise<void> {
  const deadline = performance.now() + limit;
  while (!isDone() && performance.now() < deadline) await sleep(CLOSE_POLL_MS);
}
