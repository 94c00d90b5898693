import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { DEFAULT_ADMIN_PORT } from '../config/settings.ts';
import { traffic } from '../delivery/traffic.ts';
import { SILENCE_LIMIT_MS } from '../server/exchange.ts';
import { urlOf } from '../server/listen.ts';
import { codeOf, messageOf, OperatorError } from '../util/errors.ts';
import type { Bridge } from './bridge.ts';
import type { Console } from './console/console.ts';
import { History } from './history.ts';

/** Far more than a few browsers and scrapers need. It keeps this port from using up the S3 port's descriptors. */
const MAX_CONNECTIONS = 128;

export interface AdminListener {
  close(): void;
}

/** Serves /metrics and the console, whose code is loaded by the first request for it. Undefined if it is not served. */
export async function startAdmin(bridge: Bridge): Promise<AdminListener | undefined> {
  const { settings, log } = bridge;
  const { adminBind: host, adminPort: port = DEFAULT_ADMIN_PORT } = settings;
  if (port === 'off') return undefined;

  const history = new History(() => ({
    served: traffic.bytesServed,
    redirected: traffic.bytesRedirected,
    backlog: bridge.store.status().backlog.objects,
  }));
  let loading: Promise<Console> | undefined;

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (/^\/metrics(?:\?|$)/.test(request.url ?? ''))
      return (await import('./metrics.ts')).sendMetrics(bridge, response);
    loading ??= import('./console/console.ts').then(({ Console }) => new Console(bridge, history));
    return (await loading).serve(request, response);
  }

  // An upload may take any time as long as it moves.
  const server = createServer({ requestTimeout: 0, headersTimeout: SILENCE_LIMIT_MS }, (request, response) =>
    serve(request, response).catch((error) => {
      // A browser hangs up on pictures that it no longer needs.
      if (!request.socket.destroyed) log.error({ err: error }, 'A request to the admin port failed');
      if (response.headersSent) response.destroy();
      else response.writeHead(500, { 'content-type': 'text/plain' }).end('pinbridge failed. Its log says why.');
    }),
  );
  server.timeout = SILENCE_LIMIT_MS;
  server.maxConnections = MAX_CONNECTIONS;

  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (error) {
    const isTaken = codeOf(error) === 'EADDRINUSE';
    const problem = isTaken
      ? `Port ${port} of ${host} is already in use. Set ADMIN_PORT to another, or to off.`
      : `Cannot listen on port ${port} of ${host} (${messageOf(error)}). Check ADMIN_BIND and ADMIN_PORT.`;
    // Nobody asked for the default port, so losing it is no reason to leave pictures unserved.
    if (!isTaken || settings.adminPort !== undefined) throw new OperatorError(problem);
    log.warn(`Running without the console and /metrics. ${problem}`);
    return undefined;
  }
  server.on('error', (error) => log.error({ err: error }, 'A connection to the admin port could not be accepted'));
  log.info(`The console and /metrics are at ${urlOf(server)}`);
  const sampling = history.start((error) => log.error({ err: error }, 'The catalog cannot be read'));
  return {
    close() {
      clearInterval(sampling);
      server.close().closeAllConnections();
    },
  };
}
