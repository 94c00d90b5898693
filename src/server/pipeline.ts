import { type Caller, ROOT_CALLER } from '../access/caller.ts';
import { Keyring } from '../access/keyring.ts';
import { openPayload } from '../access/payload/payload.ts';
import { ANONYMOUS, type Authentication, authenticate, claimedKind } from '../access/signature/authenticate.ts';
import { effectiveRequest } from '../access/signature/effective-request.ts';
import { verifyPostPolicySignature } from '../access/signature/post-policy.ts';
import { splitOnce } from '../access/wire-request.ts';
import { READ_HEADERS } from '../delivery/browser-headers.ts';
import { ClientAddresses } from '../delivery/client-address.ts';
import { Redirector } from '../delivery/redirect.ts';
import { answerPreflight, withCors } from '../s3/cors.ts';
import { dispatch } from '../s3/dispatch.ts';
import { type S3Error, toS3Error } from '../s3/errors.ts';
import type { Operation } from '../s3/operation.ts';
import type { Fields, S3Request, Services } from '../s3/request.ts';
import { resolveOperation } from '../s3/resolve.ts';
import { emptyResponse, errorResponse, type S3Response } from '../s3/response.ts';
import { parseTarget } from '../s3/wire/target.ts';
import type { KeyPair } from '../store/key-pair.ts';
import { ClientLeftError } from '../store/throttle.ts';
import { messageOf } from '../util/errors.ts';
import { endOfTurn } from '../util/turn.ts';
import { type Addressed, Addressing } from './addressing.ts';
import { ECHO_PATH, echo } from './echo.ts';
import type { Exchange } from './exchange.ts';
import { checkHealth, type HealthOptions, LIVE } from './health.ts';
import { RequestStats } from './request-stats.ts';

export interface PipelineOptions extends HealthOptions {
  /** Undefined with ALLOW_ANONYMOUS, when everyone counts as root. */
  readonly rootKey: KeyPair | undefined;
}

/** What is logged about a request. It fills as the request goes on, and never holds the query or a header. */
interface Trace {
  readonly id: string;
  readonly method: string | undefined;
  readonly path: string;
  operation?: string;
  caller?: string;
  /** The address that auto mode goes by, for checking a proxy's set-up. */
  client?: string | undefined;
  status?: number;
  code?: string;
}

/** The one path of every request: parse, authenticate, resolve, authorise, handle, render. */
export class Pipeline {
  readonly requests = new RequestStats();
  private readonly clients: ClientAddresses;
  private readonly addressing: Addressing;
  readonly services: Services;
  private readonly keyring: Keyring | undefined;

  constructor(private readonly options: PipelineOptions) {
    const { settings, store } = options;
    this.clients = new ClientAddresses(settings);
    this.keyring = options.rootKey && new Keyring(options.rootKey, store.keys);
    this.addressing = new Addressing(store.hosts, settings);
    this.services = { settings, store, redirector: new Redirector(settings, this.clients, options.log) };
  }

  async serve(exchange: Exchange): Promise<void> {
    const startedAt = performance.now();
    const { method, url = '' } = exchange.request;
    const trace: Trace = { id: exchange.id, method, path: splitOnce(url, '?')[0] };
    // Requests that arrived together are decided together and then sent together, which keeps the CPU's caches warm.
    await endOfTurn();
    try {
      const response = await this.answer(exchange, trace);
      trace.status = response.status;
      await exchange.send(response);
    } catch (thrown) {
      if (!(thrown instanceof ClientLeftError)) await this.fail(exchange, trace, toS3Error(thrown));
    }
    const ms = performance.now() - startedAt;
    if (trace.status !== undefined) this.requests.record(trace.operation ?? 'Other', trace.status, ms / 1000);
    const { log } = this.options;
    if (log.isLevelEnabled('debug')) log.debug({ ...trace, ms: Math.round(ms) }, 'Request');
  }

  private answer(exchange: Exchange, trace: Trace): S3Response | Promise<S3Response> {
    const received = this.addressing.read(exchange.request);
    const open = this.answerWithoutCredentials(received);
    if (open) return open;

    const peer = exchange.request.socket.remoteAddress;
    const [{ wire, hostBucket }, { authentication, caller }] = this.addressing.prove(received, (each) =>
      this.identify(each, peer),
    );
    trace.caller = caller.id;
    if (this.options.log.isLevelEnabled('debug'))
      trace.client = this.clients.addressOf({ peer, headers: wire.headers });

    if (wire.path === ECHO_PATH && caller.kind === 'root' && hostBucket === undefined && wire.method === 'GET') {
      return echo({ peer, headers: wire.headers }, this.clients, this.options.settings, this.options.store.id);
    }

    // The operation is resolved only now, since a presigned URL may carry the header that selects it.
    const effective = effectiveRequest(wire, authentication);
    const target = parseTarget(effective.path, hostBucket);
    const operation = resolveOperation(effective, target.scope);
    trace.operation = operation.name;

    const request: S3Request = {
      method: effective.method,
      query: effective.query,
      headers: effective.headers,
      hostBucket,
      caller,
      signing: claimedKind(wire),
      expiresAt: authentication.kind === 'presigned' ? authentication.expiresAt : undefined,
      peer,
      onLeave: (listener) => exchange.onLeave(listener),
      openPayload: (options) => openPayload(effective, authentication, exchange.body(), options),
      keepAlive: () => exchange.keepAlive(() => this.withCors(emptyResponse(), exchange).headers),
    };
    if (operation.isForm) return this.answerForm(operation, target.bucket, request, trace);
    return dispatch(operation, target, request, this.services);
  }

  private async answerForm(operation: Operation, bucket: string, posted: S3Request, trace: Trace): Promise<S3Response> {
    const { readForm } = await import('../s3/form.ts');
    const { target, request } = await readForm(posted, bucket, (fields) => this.signerOf(fields));
    trace.caller = request.caller.id;
    return dispatch(operation, target, request, this.services);
  }

  private signerOf(fields: Fields): Caller | undefined {
    const signed = this.keyring?.identify((secretOf) => verifyPostPolicySignature(fields, secretOf));
    return signed?.authentication === undefined ? undefined : signed.caller;
  }

  /** For an answer that no handler made. A page has to be able to read why it was refused. */
  private withCors(response: S3Response, { request }: Exchange): S3Response {
    try {
      const { wire, hostBucket } = this.addressing.read(request);
      return withCors(response, wire, this.options.store.buckets.find(parseTarget(wire.path, hostBucket).bucket));
    } catch {
      // The request names no bucket, or the catalog cannot be read, which is what the answer already says.
      return response;
    }
  }

  /** Preflights and health checks. `/healthz` is a bucket in a signed request, and a key on a bucket's host. */
  private answerWithoutCredentials({ wire, hostBucket }: Addressed): S3Response | Promise<S3Response> | undefined {
    const { method, path } = wire;
    if (method === 'OPTIONS') return answerPreflight(wire, parseTarget(path, hostBucket), this.options.store);
    if (hostBucket !== undefined) return undefined;
    if ((path !== '/healthz' && path !== '/livez') || !isRead(method) || claimedKind(wire) !== 'anonymous')
      return undefined;
    return path === '/livez' ? LIVE : checkHealth(this.options);
  }

  private identify(addressed: Addressed, peer: string | undefined): { authentication: Authentication; caller: Caller } {
    if (!this.keyring) return { authentication: ANONYMOUS, caller: ROOT_CALLER };
    return this.keyring.identify((secretOf) =>
      authenticate(addressed.wire, {
        now: Date.now(),
        secretOf,
        otherHosts: () => this.forwardedHosts(addressed, peer),
        virtualHostBucket: addressed.hostBucket,
      }),
    );
  }

  /** The first entry is the Host that the outermost proxy saw. */
  private forwardedHosts(addressed: Addressed, peer: string | undefined): string[] {
    const hosts = addressed.wire.headers.get('x-forwarded-host');
    if (!hosts || !this.clients.isTrustedProxy(peer)) return [];
    const host = splitOnce(hosts, ',')[0].trim();
    return this.addressing.meansTheSame(host, addressed) ? [host] : [];
  }

  private async fail(exchange: Exchange, trace: Trace, error: S3Error): Promise<void> {
    trace.code = error.code;
    if (!exchange.hasAnswered) trace.status = error.status;
    this.report(trace, error);
    if (exchange.hasAnswered) return exchange.abort();
    const response = errorResponse(error, exchange.id);
    const headers = isRead(trace.method) ? { ...READ_HEADERS, ...response.headers } : response.headers;
    return exchange.send(this.withCors({ ...response, headers }, exchange));
  }

  /** Our own faults, and refusals whose likely cause the operator can mend. The rest are the client's business. */
  private report(trace: Trace, { status, message, details: { cause, hint } }: S3Error): void {
    const { log } = this.options;
    if (status === 500) log.error({ ...trace, err: cause }, 'A request failed');
    else if (status === 503)
      log.warn({ ...trace, reason: cause === undefined ? undefined : messageOf(cause) }, message);
    else if (hint !== undefined) log.warn({ ...trace, hint }, 'A request was refused');
  }
}

function isRead(method: string | undefined): boolean {
  return method === 'GET' || method === 'HEAD';
}
