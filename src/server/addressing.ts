import { AccessError } from '../access/errors.ts';
import { claimedKind } from '../access/signature/authenticate.ts';
import { parseWireRequest, type RawRequest, type WireRequest } from '../access/wire-request.ts';
import type { Settings } from '../config/settings.ts';
import type { Hosts } from '../store/hosts.ts';

/** A request, and the bucket that its Host stands for. Without one, the path begins with the bucket. */
export interface Addressed {
  readonly wire: WireRequest;
  readonly hostBucket: string | undefined;
}

const PORT = /:\d*$/;
const WEBFINGER = '/.well-known/webfinger';
const PRESIGNED = /[?&](?:X-Amz-Signature|AWSAccessKeyId)=/;

/** Works out which bucket a host means, and which other hosts mean the same. */
export class Addressing {
  constructor(
    private readonly hosts: Hosts,
    private readonly settings: Pick<Settings, 's3Domain' | 'port'>,
  ) {}

  read(raw: RawRequest): Addressed {
    return this.readWebFinger(raw) ?? this.parse(raw);
  }

  /** Whether a signature for this other host may be taken for the request, or would open another bucket. */
  meansTheSame(host: string, { hostBucket }: Addressed): boolean {
    return this.bucketAt(host) === hostBucket;
  }

  /**
   * Proves a request as it came or, failing that, as it was before its host was swapped: PeerTube presigns a URL for
   * the API and then puts the bucket's public host in front of it.
   */
  prove<Proof>(received: Addressed, authenticate: (addressed: Addressed) => Proof): [Addressed, Proof] {
    try {
      return [received, authenticate(received)];
    } catch (error) {
      if (!isMismatch(error)) throw error;
      for (const original of this.beforeSwap(received)) {
        try {
          return [original, authenticate(original)];
        } catch (other) {
          if (!isMismatch(other)) throw other;
        }
      }
      throw error;
    }
  }

  /** Every one of these is about the public host's own bucket. */
  private *beforeSwap({ wire, hostBucket }: Addressed): Generator<Addressed> {
    const { s3Domain, port } = this.settings;
    if (hostBucket === undefined || claimedKind(wire) !== 'presigned') return;
    const host = wire.headers.get('host') ?? '';
    const virtualHost = `${hostBucket}.${s3Domain}`;
    if (nameOf(host) === virtualHost) return;

    const prefix = `/${hostBucket}`;
    const at = (name: string, before = ''): WireRequest => ({
      ...wire,
      rawPath: before + wire.rawPath,
      path: before + wire.path,
      headers: new Map(wire.headers).set('host', name),
    });
    const keptBucket = wire.path.startsWith(`${prefix}/`);
    // Signature V2 does not sign the host, so it needs no S3_DOMAIN.
    if (s3Domain === undefined) {
      if (keptBucket && wire.query.has('AWSAccessKeyId')) yield { wire, hostBucket: undefined };
      return;
    }
    // Each is also tried without its port, and with the usual ones.
    for (const suffix of new Set([PORT.exec(host)?.[0] ?? `:${port}`, `:${port}`])) {
      if (this.bucketAt(virtualHost) === hostBucket) yield { wire: at(virtualHost + suffix), hostBucket };
      if (keptBucket) yield { wire: at(s3Domain + suffix), hostBucket: undefined };
      yield { wire: at(s3Domain + suffix, prefix), hostBucket: undefined };
    }
  }

  /** The query of a WebFinger lookup is not meant for S3, whatever it looks like. */
  private readWebFinger({ method, url, rawHeaders }: RawRequest): Addressed | undefined {
    if (!url?.startsWith(`${WEBFINGER}?`) || (method !== 'GET' && method !== 'HEAD') || PRESIGNED.test(url)) {
      return undefined;
    }
    const bare = this.parse({ method, url: WEBFINGER, rawHeaders });
    return bare.hostBucket !== undefined && claimedKind(bare.wire) === 'anonymous' ? bare : undefined;
  }

  private parse(raw: RawRequest): Addressed {
    const wire = parseWireRequest(raw);
    return { wire, hostBucket: this.bucketAt(wire.headers.get('host') ?? '') };
  }

  private bucketAt(host: string): string | undefined {
    return this.hosts.bucketAt(nameOf(host));
  }
}

function nameOf(host: string): string {
  return host.replace(PORT, '').replace(/\.$/, '').toLowerCase();
}

function isMismatch(error: unknown): boolean {
  return error instanceof AccessError && error.code === 'SignatureDoesNotMatch';
}
