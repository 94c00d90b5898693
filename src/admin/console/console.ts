import type { IncomingMessage, ServerResponse } from 'node:http';
import { StoreError } from '../../store/errors.ts';
import { OperatorError } from '../../util/errors.ts';
import type { Bridge } from '../bridge.ts';
import type { History } from '../history.ts';
import { takeReadings } from '../readings.ts';
import { APP_CALLS } from './apps.ts';
import { sendAsset } from './assets.ts';
import { BUCKET_CALLS } from './buckets.ts';
import { type Call, type Handlers, objectRef } from './call.ts';
import { sendContent } from './content.ts';
import { checkHost, checkOrigin } from './guards.ts';
import { Input, Refusal } from './http.ts';
import { KEY_CALLS } from './keys.ts';
import { OBJECT_CALLS } from './objects.ts';
import type { Calls, SignedIn } from './protocol.ts';
import { Sessions } from './sessions.ts';

/** For every answer. Only the page's own files get a policy that lets anything run. */
const HEADERS = {
  'content-security-policy': "sandbox; default-src 'none'; frame-ancestors 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-store',
};

/** The one path of the console's requests: check where it comes from, then who sends it, then answer. */
export class Console {
  private readonly sessions: Sessions;
  private readonly handlers: ReadonlyMap<string, (call: Call) => unknown>;

  constructor(
    private readonly bridge: Bridge,
    history: History,
  ) {
    this.sessions = new Sessions(bridge.rootKey);
    const handlers: Handlers<Exclude<keyof Calls, 'POST session'>> = {
      ...BUCKET_CALLS,
      ...OBJECT_CALLS,
      ...KEY_CALLS,
      ...APP_CALLS,
      'GET overview': async () => ({ ...(await takeReadings(bridge)), history: history.timeline() }),
      'DELETE session': ({ session }) => {
        this.sessions.signOut(session);
        return {};
      },
    };
    this.handlers = new Map(Object.entries(handlers));
  }

  /** Rejects only for a fault of our own. */
  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    try {
      await this.answer(request, response);
    } catch (error) {
      const refusal = asRefusal(error);
      if (!refusal || response.headersSent) throw error;
      // A browser reads no answer until it has sent its whole upload.
      request.resume();
      response.writeHead(refusal.status, { 'content-type': 'text/plain; charset=utf-8' }).end(refusal.message);
    }
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    checkHost(request, this.bridge.settings.adminHost);
    if (!request.url?.startsWith('/')) throw new Refusal(400, 'Expected a path.');
    const url = new URL(`http://console${request.url}`);
    if (!url.pathname.startsWith('/api/')) return sendAsset(url.pathname, response);

    checkOrigin(request);
    const name = `${request.method} ${url.pathname.slice('/api/'.length)}`;
    const input = await Input.read(request, url);
    if (name === 'GET content') {
      this.sessions.checkPass(input.text('pass'), objectRef(input));
      return sendContent(this.bridge.store, objectRef(input), response);
    }
    const result = name === 'POST session' ? this.signIn(input, request) : await this.handle(name, input, request);
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(result));
  }

  private handle(name: string, input: Input, request: IncomingMessage): unknown {
    const session = this.sessions.require(request.headers.authorization);
    const handler = this.handlers.get(name);
    if (!handler) throw new Refusal(404, 'There is no such call. Reload the page.');
    return handler({ ...this.bridge, input, request, session });
  }

  private signIn(input: Input, { socket }: IncomingMessage): SignedIn {
    const { log, settings } = this.bridge;
    try {
      const { token } = this.sessions.signIn({
        accessKey: input.text('accessKey'),
        secretKey: input.text('secretKey'),
      });
      log.info({ peer: socket.remoteAddress }, 'Signed in to the console');
      return { token, s3Port: settings.port };
    } catch (error) {
      if (asRefusal(error)?.status === 401)
        log.warn({ peer: socket.remoteAddress }, 'A console sign-in had a wrong key');
      throw error;
    }
  }
}

function asRefusal(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof OperatorError) return new Refusal(400, error.message);
  if (!(error instanceof StoreError)) return undefined;
  if (error.reason === 'no-room' || error.reason === 'unreadable') return new Refusal(503, error.message);
  return new Refusal(error.reason.startsWith('no-such-') ? 404 : 400, error.message);
}
