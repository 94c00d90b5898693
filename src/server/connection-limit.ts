import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Logger } from '../config/logger.ts';
import { overloaded, type S3Error } from '../s3/errors.ts';

/** Room above the limit, in which a request is still read, to be refused by name or served as the application's. */
const RESERVE = 1024;

const WARNING_INTERVAL_MS = 60_000;

/** Bounds the open connections, and with them the memory that clients can tie up. */
export class ConnectionLimit {
  private open = 0;
  private warnedAt = 0;

  constructor(
    server: Server,
    private readonly limit: number,
    private readonly log: Logger,
  ) {
    server.maxConnections = limit + RESERVE;
    server.on('drop', () => this.warn());
    server.on('connection', (socket) => {
      this.open++;
      socket.once('close', () => this.open--);
    });
  }

  /** The refusal, if this request is one too many. Requests count too, since one connection can pipeline many. */
  admit(request: IncomingMessage, response: ServerResponse, inProgress: number): S3Error | undefined {
    const load = Math.max(this.open, inProgress);
    // Connections that are only kept for later must not fill the limit.
    if (load > this.limit / 2) response.shouldKeepAlive = false;
    if (load <= this.limit || request.url === '/livez') return undefined;
    // These credentials are verified or refused. With any other kind, a request counts as anonymous.
    if (request.headers.authorization?.startsWith('AWS')) return undefined;
    this.warn();
    return overloaded(`${this.limit} connections are open, the most that MAX_CONNECTIONS allows. Try again later.`);
  }

  private warn(): void {
    if (Date.now() - this.warnedAt < WARNING_INTERVAL_MS) return;
    this.warnedAt = Date.now();
    this.log.warn(`Turning clients away, because MAX_CONNECTIONS (${this.limit}) is reached`);
  }
}
