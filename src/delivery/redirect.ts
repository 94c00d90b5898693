import type { Settings } from '../config/settings.ts';
import type { ClientAddresses, RequestOrigin } from './client-address.ts';
import { gatewayFilename, lastSegment } from './gateway-filename.ts';
import type { Signing } from './signing.ts';

/** Long enough for a page's reloads and a video's seeks, short enough for an overwrite or a delete to show soon. */
const REDIRECT_MAX_AGE_SECONDS = 60;

/** Browsers treat every other disposition as `attachment`. */
const INLINE = /^\s*inline\s*(?:;|$)/i;

/** An authorised read whose conditions hold. A read of one part, by `partNumber`, is never a candidate. */
export interface RedirectRequest extends RequestOrigin {
  readonly method: string;
  readonly signing: Signing;
}

/** An object with the headers that we would send for it, `response-*` overrides applied. */
export interface RedirectObject {
  readonly key: string;
  /** Undefined unless the object is published and its published form is pinned. */
  readonly pinnedCid: string | undefined;
  readonly contentType: string;
  readonly contentEncoding?: string | undefined;
  readonly contentDisposition?: string | undefined;
}

/** Chooses between sending an object's bytes and sending the client to the gateway. */
export class Redirector {
  readonly #mode: Settings['mode'];
  readonly #gateway: string | undefined;
  readonly #clients: ClientAddresses;

  constructor(settings: Pick<Settings, 'mode' | 'gateway'>, clients: ClientAddresses) {
    this.#mode = settings.mode;
    this.#gateway = settings.gateway?.toString().replace(/\/+$/, '');
    this.#clients = clients;
  }

  /** The Location of a 307, or undefined to send the bytes. */
  async locate(request: RedirectRequest, object: RedirectObject): Promise<string | undefined> {
    if (this.#gateway === undefined || object.pinnedCid === undefined || request.method !== 'GET') return undefined;
    const filename = this.#filenameIfRedirected(request, object);
    if (filename === undefined) return undefined;
    return `${this.#gateway}/ipfs/${object.pinnedCid}?filename=${encodeURIComponent(filename)}`;
  }

  #filenameIfRedirected(request: RedirectRequest, object: RedirectObject): string | undefined {
    switch (this.#mode) {
      case 'proxy':
        return undefined;
      case 'redirect':
        return gatewayFilename(object.key, object.contentType) ?? lastSegment(object.key);
      case 'auto':
        return canFollow(request) && losesNothing(object) && this.#clients.isPublic(request)
          ? gatewayFilename(object.key, object.contentType)
          : undefined;
    }
  }
}

/**
 * The Cache-Control of the 307 itself. It is `private` because the answer depends on the client's address, which no
 * shared cache can vary on. `expiresAt` is when a presigned URL ends, in milliseconds since the epoch.
 */
export function redirectCacheControl(expiresAt?: number, now: number = Date.now()): string {
  const secondsLeft = expiresAt === undefined ? REDIRECT_MAX_AGE_SECONDS : Math.floor((expiresAt - now) / 1000);
  return `private, max-age=${Math.max(0, Math.min(secondsLeft, REDIRECT_MAX_AGE_SECONDS))}`;
}

function canFollow(request: RedirectRequest): boolean {
  // SDKs sign in the header and follow no redirect. If-Match would fail at the gateway, whose ETag is the CID.
  return request.signing !== 'header' && !request.headers.has('if-match');
}

function losesNothing(object: RedirectObject): boolean {
  return !object.contentEncoding && (!object.contentDisposition || INLINE.test(object.contentDisposition));
}
