import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import type { ClientAddresses, RequestOrigin } from './client-address.ts';
import { GatewayCheck, gatewayUrl, PATIENCE_MS } from './gateway.ts';
import { filenameToTry, gatewayFilename, lastSegment } from './gateway-filename.ts';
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
  readonly size: number;
  readonly contentType: string;
  readonly contentEncoding?: string | undefined;
  readonly contentDisposition?: string | undefined;
}

export type RedirectSettings = Pick<Settings, 'mode' | 'gateway' | 'gatewayCheck' | 'gatewayCheckAddress'>;

/** Chooses between sending an object's bytes and sending the client to a gateway. */
export class Redirector {
  private readonly gateways: { base: string; check: GatewayCheck | undefined }[];

  constructor(
    private readonly settings: RedirectSettings,
    private readonly clients: ClientAddresses,
    log: Logger,
  ) {
    const { mode, gateway = [], gatewayCheck, gatewayCheckAddress } = settings;
    this.gateways = gateway.map((base, index) => ({
      base,
      check: mode === 'auto' && gatewayCheck ? new GatewayCheck(gatewayCheckAddress?.[index] ?? base, log) : undefined,
    }));
  }

  /** The gateways that browsers may be sent to. Asks none of them. */
  health(): { url: string; up: boolean | undefined }[] {
    if (this.settings.mode === 'proxy') return [];
    return this.gateways.map(({ base, check }) => ({ url: base, up: check?.isUp }));
  }

  /** The Location of a 307, or undefined to send the bytes. */
  async locate(request: RedirectRequest, object: RedirectObject): Promise<string | undefined> {
    if (object.pinnedCid === undefined || request.method !== 'GET') return undefined;
    const filename = this.filenameIfRedirected(request, object);
    if (filename === undefined) return undefined;

    const file = { cid: object.pinnedCid, filename, size: object.size, contentType: object.contentType };
    const deadline = Date.now() + PATIENCE_MS;
    for (const { base, check } of this.gateways) {
      if (!check || (await check.serves(file, deadline))) return gatewayUrl(base, file);
    }
    return undefined;
  }

  private filenameIfRedirected(request: RedirectRequest, object: RedirectObject): string | undefined {
    const { key, contentType } = object;
    switch (this.settings.mode) {
      case 'proxy':
        return undefined;
      case 'redirect':
        return gatewayFilename(key, contentType) ?? lastSegment(key);
      case 'auto':
        if (!canFollow(request) || !losesNothing(object) || !this.clients.isPublic(request)) return undefined;
        return (this.settings.gatewayCheck ? filenameToTry : gatewayFilename)(key, contentType);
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
