import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { LRUCache } from 'lru-cache';
import type { IpExtraction, Settings } from '../config/settings.ts';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Network = [Address, number];

/** Where a request came from, as the socket and the headers tell it. */
export interface RequestOrigin {
  /** The socket's remote address. A closed socket and a Unix socket have none. */
  readonly peer: string | undefined;
  /** Names in lower case, repeated headers joined by commas. */
  readonly headers: ReadonlyMap<string, string>;
}

export type ClientAddressSettings = Pick<Settings, 'ipExtraction' | 'trustedProxies' | 'experimentalPrivateCidrs'>;

interface HeaderSource {
  readonly header: string;
  readonly read: (value: string) => Address | undefined;
}

const HEADER_SOURCES: Record<IpExtraction, HeaderSource | undefined> = {
  ConnectInfo: undefined,
  CfConnectingIp: { header: 'cf-connecting-ip', read: parseEndpoint },
  CloudFrontViewerAddress: { header: 'cloudfront-viewer-address', read: parseCloudFrontViewer },
  FlyClientIp: { header: 'fly-client-ip', read: parseEndpoint },
  RightmostForwarded: { header: 'forwarded', read: parseForwardedElement },
  RightmostXForwardedFor: { header: 'x-forwarded-for', read: parseEndpoint },
  TrueClientIp: { header: 'true-client-ip', read: parseEndpoint },
  XEnvoyExternalAddress: { header: 'x-envoy-external-address', read: parseEndpoint },
  XRealIp: { header: 'x-real-ip', read: parseEndpoint },
};

/** IANA has handed out no IPv6 unicast address outside this block. */
const GLOBAL_IPV6: Network = ipaddr.parseCIDR('2000::/3');
const MAPPED_PREFIX_BITS = 96;

const REMEMBERED_CLIENTS = 256;
const LONGEST_REMEMBERED = 256;

/** Tells who is asking, and whether they are on the public internet. */
export class ClientAddresses {
  private readonly source: HeaderSource | undefined;
  private readonly trustedProxies: readonly Network[];
  private readonly privateNetworks: readonly Network[];
  /** To read and classify an address takes as long as to check a signature, and a page asks for many pictures. */
  private readonly verdicts = new LRUCache<string, boolean>({ max: REMEMBERED_CLIENTS });

  constructor(settings: ClientAddressSettings) {
    this.source = HEADER_SOURCES[settings.ipExtraction];
    this.trustedProxies = settings.trustedProxies.map(parseNetwork);
    this.privateNetworks = settings.experimentalPrivateCidrs.map(parseNetwork);
  }

  /** The client's address in canonical form, or undefined if it is missing or unreadable. */
  addressOf(origin: RequestOrigin): string | undefined {
    return this.resolve(origin)?.toString();
  }

  /** An unknown client is not public: it gets bytes, which work for everyone. */
  isPublic(origin: RequestOrigin): boolean {
    const key = `${origin.peer} ${this.claimIn(origin)}`;
    let verdict = this.verdicts.get(key);
    if (verdict === undefined) {
      const address = this.resolve(origin);
      verdict = address !== undefined && isGloballyRouted(address) && !isWithin(address, this.privateNetworks);
      if (key.length <= LONGEST_REMEMBERED) this.verdicts.set(key, verdict);
    }
    return verdict;
  }

  isTrustedProxy(peer: string | undefined): boolean {
    const address = parseAddress(peer);
    return address !== undefined && isWithin(address, this.trustedProxies);
  }

  private resolve(origin: RequestOrigin): Address | undefined {
    const peer = parseAddress(origin.peer);
    if (peer === undefined || this.source === undefined || !isWithin(peer, this.trustedProxies)) return peer;
    return this.source.read(this.claimIn(origin));
  }

  /** Only the header's last element is the proxy's own word: the client can write whatever stands before it. */
  private claimIn({ headers }: RequestOrigin): string {
    const value = (this.source && headers.get(this.source.header)) ?? '';
    return value.slice(value.lastIndexOf(',') + 1).trim();
  }
}

/** The values of IP_EXTRACTION whose header a request has. */
export function extractionsFor({ headers }: RequestOrigin): IpExtraction[] {
  const names = Object.keys(HEADER_SOURCES) as IpExtraction[];
  return names.filter((name) => headers.has(HEADER_SOURCES[name]?.header ?? ''));
}

function isGloballyRouted(address: Address): boolean {
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || address.match(GLOBAL_IPV6));
}

function isWithin(address: Address, networks: readonly Network[]): boolean {
  return networks.some((network) => network[0].kind() === address.kind() && address.match(network));
}

/** Addresses are compared unmapped, so a range written as `::ffff:10.0.0.0/104` must be too. */
function parseNetwork(cidr: string): Network {
  const [base, bits] = ipaddr.parseCIDR(cidr);
  const isMapped = base instanceof ipaddr.IPv6 && base.isIPv4MappedAddress() && bits >= MAPPED_PREFIX_BITS;
  return isMapped ? [base.toIPv4Address(), bits - MAPPED_PREFIX_BITS] : [base, bits];
}

/** A bare address. Drops an IPv6 zone, and unmaps the form in which a dual-stack socket reports IPv4 peers. */
function parseAddress(text: string | undefined): Address | undefined {
  const address = text?.split('%', 1)[0];
  // ipaddr.js alone would also read `12345` and `0x7f.1` as addresses.
  if (address === undefined || isIP(address) === 0) return undefined;
  // It would also take the obsolete form `::10.0.0.1` for a mapped address, and so for a trusted one.
  return /^::\d+\./.test(address) ? undefined : ipaddr.process(address);
}

/** `1.2.3.4`, `1.2.3.4:80`, `::1`, `[::1]` or `[::1]:80`. RFC 7239 also allows an obfuscated port, `_name`. */
function parseEndpoint(text: string): Address | undefined {
  const match = /^(?:\[([^\]]+)\]|([\d.]+))(?::(?:\d+|_[\w.-]+))?$/.exec(text);
  const host = match?.[1] ?? match?.[2];
  return parseAddress(text) ?? parseAddress(host);
}

/** CloudFront always appends the port, and puts no brackets around an IPv6 address. */
function parseCloudFrontViewer(text: string): Address | undefined {
  return parseEndpoint(text.replace(/:\d+$/, ''));
}

/** One element of RFC 7239's header, such as `for="[2001:db8::1]:4711";proto=https`. */
function parseForwardedElement(element: string): Address | undefined {
  for (const [, name, quoted, token] of element.matchAll(/(?:^|;)\s*([\w-]+)=(?:"([^"]*)"|([^;\s]*))/g)) {
    if (name?.toLowerCase() === 'for') return parseEndpoint(quoted ?? token ?? '');
  }
  return undefined;
}
