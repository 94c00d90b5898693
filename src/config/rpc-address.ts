import { isIPv4, isIPv6 } from 'node:net';

/** Where Kubo's RPC answers. A command's URL is `${origin}${path}/${command}`, reached over `socketPath` if set. */
export interface RpcAddress {
  origin: string;
  path: string;
  socketPath?: string;
}

const API_PATH = '/api/v0';
const TCP_MULTIADDR = /^\/(ip4|ip6|dns[46]?)\/([^/]+)\/tcp\/(\d+)(?:\/http|(\/https|\/tls\/http))?\/?$/;
const MULTIADDR_START = /^\/(ip4|ip6|dns[46]?|dnsaddr|p2p)\//;

/** Reads a URL (with or without `/api/v0`), a multiaddr, or the absolute path of a unix socket. */
export function parseRpcAddress(text: string): RpcAddress | undefined {
  if (MULTIADDR_START.test(text)) return fromMultiaddr(text);
  const socketPath = /^(?:\/unix|unix:(?:\/\/)?)?(\/.+)$/.exec(text)?.[1];
  return socketPath === undefined ? fromUrl(text) : { origin: 'http://localhost', path: API_PATH, socketPath };
}

export function formatRpcAddress({ origin, path, socketPath }: RpcAddress): string {
  return socketPath === undefined ? origin + path : `/unix${socketPath}`;
}

/** An http or https URL that a path can be appended to, and that is safe to log. */
export function parseBaseUrl(text: string): { origin: string; path: string } | undefined {
  const url = URL.parse(text);
  if (url === null || !['http:', 'https:'].includes(url.protocol)) return undefined;
  if (url.username || url.password || url.search || url.hash) return undefined;
  return { origin: url.origin, path: url.pathname.replace(/\/+$/, '') };
}

function fromUrl(text: string): RpcAddress | undefined {
  const url = parseBaseUrl(text);
  return url && { origin: url.origin, path: url.path.endsWith(API_PATH) ? url.path : url.path + API_PATH };
}

function fromMultiaddr(text: string): RpcAddress | undefined {
  const [, protocol, host, port, tls] = TCP_MULTIADDR.exec(text) ?? [];
  if (host === undefined) return undefined;
  if ((protocol === 'ip4' && !isIPv4(host)) || (protocol === 'ip6' && !isIPv6(host))) return undefined;
  return fromUrl(`${tls ? 'https' : 'http'}://${protocol === 'ip6' ? `[${host}]` : host}:${port}`);
}
