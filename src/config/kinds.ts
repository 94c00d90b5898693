import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { formatRpcAddress, parseBaseUrl, parseRpcAddress, type RpcAddress } from './rpc-address.ts';
import { formatDuration, formatSize, parseDuration, parseSize } from './units.ts';

/** A kind of value that a setting can hold: how it is written, read and printed. */
export interface Kind<T> {
  /** Stands for the value in `--help`: `<value>` if it must be given, `[value]` if the flag may be bare. */
  placeholder: string;
  /** Completes "expected …" in an error. */
  expected: string;
  /** The flag may be repeated, which is the same as separating its values by commas. */
  repeatable?: true;
  /** What a misspelt value is compared with. */
  choices?: readonly string[];
  /** Undefined if the text is not such a value. */
  parse(text: string): T | undefined;
  format(value: T): string;
}

export interface ListenAddress {
  host: string;
  port: number;
}

const MAX_PORT = 65_535;
/** Node runs a timer longer than 2^31 ms (24.8 days) at once. */
const MAX_DURATION_MS = 24 * 86_400_000;

export function matching(placeholder: string, pattern: RegExp, expected: string): Kind<string> {
  return { placeholder, expected, parse: (text) => (pattern.test(text) ? text : undefined), format: String };
}

export function oneOf<const T extends string>(...choices: T[]): Kind<T> {
  return {
    placeholder: `<${choices.length > 4 ? 'name' : choices.join('|')}>`,
    expected: `one of ${choices.join(', ')}`,
    choices,
    parse: (text) => choices.find((choice) => choice.toLowerCase() === text.toLowerCase()),
    format: String,
  };
}

export function integer(min: number, max: number): Kind<number> {
  return {
    placeholder: '<number>',
    expected: `a whole number from ${min} to ${max}`,
    parse: (text) => (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined),
    format: String,
  };
}

export const port = integer(0, MAX_PORT);

export const portOrOff: Kind<number | 'off'> = {
  placeholder: '<number|off>',
  expected: `${port.expected}, or off`,
  parse: (text) => (text.toLowerCase() === 'off' ? 'off' : port.parse(text)),
  format: String,
};

export const text = matching('<text>', /^\P{Cc}+$/u, 'text without control characters');

export const userName = matching('<name>', /^[^:\p{Cc}]+$/u, 'a name without ":"');

export const token = matching('<token>', /^[!-~]+$/, 'printable ASCII without spaces');

export const boolean: Kind<boolean> = {
  placeholder: '[true|false]',
  expected: 'true or false',
  choices: ['true', 'false'],
  parse(text) {
    if (/^(true|yes|on|1)$/i.test(text)) return true;
    return /^(false|no|off|0)$/i.test(text) ? false : undefined;
  },
  format: String,
};

export const path: Kind<string> = {
  placeholder: '<path>',
  expected: 'a path',
  parse: (text) => resolve(text),
  format: String,
};

export const duration: Kind<number> = {
  placeholder: '<duration>',
  expected: `a duration such as 30s, 10m, 1h or 0, up to ${formatDuration(MAX_DURATION_MS)}`,
  parse(text) {
    const milliseconds = parseDuration(text);
    return milliseconds !== undefined && milliseconds <= MAX_DURATION_MS ? milliseconds : undefined;
  },
  format: formatDuration,
};

export const size: Kind<number> = {
  placeholder: '<size>',
  expected: 'a size such as 64MiB or 2GB',
  parse: parseSize,
  format: formatSize,
};

export const host: Kind<string> = {
  placeholder: '<address>',
  expected: 'an IP address or a host name, without a port',
  parse(text) {
    const bare = text.replace(/^\[(.*)\]$/, '$1');
    return isIP(bare) || /^(?=.*[a-z])[a-z\d][a-z\d.-]*$/i.test(bare) ? bare : undefined;
  },
  format: String,
};

/** The last label begins with a letter, so that an address is not taken for a name. */
const DOMAIN_NAME = /^(?=.{1,253}$)(?:[a-z0-9](?:[a-z0-9-]*[a-z0-9])?\.)*[a-z](?:[a-z0-9-]*[a-z0-9])?$/i;

export const domainName: Kind<string> = {
  placeholder: '<domain>',
  expected: 'a domain name such as s3.example.org, with no scheme or port',
  parse: (text) => (DOMAIN_NAME.test(text) ? text.toLowerCase() : undefined),
  format: String,
};

export const listenAddress: Kind<ListenAddress> = {
  placeholder: '<address:port>',
  expected: 'an IP address and a port, such as 127.0.0.1:8080 or [::1]:8080',
  parse(text) {
    const [, v6, v4, digits = ''] = /^(?:\[(.+)\]|([\d.]+)):(\d+)$/.exec(text) ?? [];
    const address = v6 ?? v4 ?? '';
    const number = port.parse(digits);
    return isIP(address) && number ? { host: address, port: number } : undefined;
  },
  format: ({ host, port }) => (host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`),
};

export const baseUrl: Kind<string> = {
  placeholder: '<url>',
  expected: 'an http or https URL with no credentials or query, such as https://ipfs.example.org',
  parse(text) {
    const url = parseBaseUrl(text);
    return url && url.origin + url.path;
  },
  format: String,
};

/** Stands for the CID in the host of a subdomain gateway. */
export const CID_PLACEHOLDER = '{cid}';

export const gatewayUrl: Kind<string> = {
  ...baseUrl,
  expected:
    'http or https URLs with no credentials or query, separated by commas, such as https://ipfs.example.org or ' +
    `https://${CID_PLACEHOLDER}.ipfs.example.org`,
  parse(text) {
    const url = baseUrl.parse(text);
    return url && !/[{}]|%7[BD]/i.test(url.replace(`://${CID_PLACEHOLDER}.`, '')) ? url : undefined;
  },
};

export const rpcAddress: Kind<RpcAddress> = {
  placeholder: '<address>',
  expected:
    'a URL (http://127.0.0.1:5001), a multiaddr (/ip4/127.0.0.1/tcp/5001) or a socket (/unix/run/ipfs.sock); ' +
    'credentials go in the RPC_CREDENTIALS_ settings',
  parse: parseRpcAddress,
  format: formatRpcAddress,
};

/** One or more, separated by commas. */
export function listOf<T>(kind: Kind<T>): Kind<T[]> {
  return {
    placeholder: kind.placeholder,
    expected: kind.expected,
    repeatable: true,
    parse(text) {
      const values = text.split(',').map((item) => kind.parse(item.trim()));
      return values.every((value) => value !== undefined) ? values : undefined;
    },
    format: (values) => values.map(kind.format).join(','),
  };
}

export const mfsFolder: Kind<string> = {
  placeholder: '<folder>',
  expected: 'a folder such as buckets or media/s3, with no empty, "." or ".." part, and not under ipfs or ipns',
  parse(text) {
    const folder = text.replace(/^\/+|\/+$/g, '');
    // Kubo reads a path under /ipfs or /ipns as an address, not as a place in MFS.
    if (/^ip[fn]s(\/|$)|\p{Cc}/u.test(folder)) return undefined;
    return folder.split('/').some((part) => ['', '.', '..'].includes(part)) ? undefined : folder;
  },
  format: String,
};

export const cidrs: Kind<string[]> = {
  placeholder: '<cidrs>',
  expected: 'address ranges separated by commas, such as 10.0.0.0/8,fd00::/8, or none',
  repeatable: true,
  parse(text) {
    if (text.toLowerCase() === 'none') return [];
    const ranges = text
      .split(/[\s,]+/)
      .filter(Boolean)
      .map(parseCidr);
    return ranges.every((range) => range !== undefined) ? ranges : undefined;
  },
  format: (ranges) => ranges.join(',') || 'none',
};

/** A lone address becomes the range that holds only it. */
function parseCidr(text: string): string | undefined {
  const [, address = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const family = isIP(address);
  const bits = family === 4 ? 32 : 128;
  const length = Number(prefix ?? bits);
  return family !== 0 && length <= bits ? `${address}/${length}` : undefined;
}
