import type { Kind } from './kinds.ts';
import * as kinds from './kinds.ts';

export type { RpcAddress } from './rpc-address.ts';

export interface Setting<T = unknown> {
  kind: Kind<T>;
  help: string;
  /** The value when none is given, written as an operator would. */
  default?: string;
  /** What happens when none is given, where no fixed value can say it. */
  unset?: string;
  /** Never printed, not even in an error about it. */
  secret?: true;
}

/** Not a `default`, because only a port that the operator chose stops the start when it is taken. */
export const DEFAULT_ADMIN_PORT = 3001;

/** Every setting. Flags, variables, help and validation all come from here: `dataDir` is `--data-dir` and `DATA_DIR`. */
export const SETTINGS = {
  bind: { kind: kinds.host, default: '::', help: 'The address that the S3 API listens on' },
  port: { kind: kinds.port, default: '3000', help: 'The port of the S3 API' },
  s3Domain: { kind: kinds.domainName, help: 'The host name of the S3 API. Each of its subdomains is a bucket' },
  adminBind: { kind: kinds.host, default: '127.0.0.1', help: 'The address that the console and /metrics listen on' },
  adminPort: {
    kind: kinds.portOrOff,
    unset: `${DEFAULT_ADMIN_PORT}, if it is free`,
    help: 'The port of the console and /metrics, or off',
  },
  adminHost: { kind: kinds.domainName, help: 'A host name that the console answers to, besides localhost' },
  logLevel: {
    kind: kinds.oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    default: 'info',
    help: 'How much to log',
  },

  authAccessKey: {
    // These characters separate the fields of a signature's credential.
    kind: kinds.matching('<key>', /^(?!.*[/,])[!-~]+$/, 'printable ASCII without spaces, "/" or ","'),
    unset: 'generated',
    help: 'The id of the root key',
  },
  authSecretKey: { kind: kinds.text, unset: 'generated', secret: true, help: 'The secret of the root key' },
  allowAnonymous: { kind: kinds.boolean, default: 'false', help: 'Let anyone read, write and delete without a key' },
  autoCreateBuckets: { kind: kinds.boolean, default: 'true', help: 'Create a bucket when the root key first uses it' },

  dataDir: {
    kind: kinds.path,
    unset: './data, or the folder of DATABASE_PATH',
    help: 'The folder for the catalog, the spool, keys and our own node',
  },
  databasePath: { kind: kinds.path, unset: 'DATA_DIR/metadata.db', help: 'The SQLite file of the catalog' },
  spoolRetention: { kind: kinds.duration, default: '2m', help: 'How long an upload stays in the spool once pinned' },
  spoolLimit: {
    kind: kinds.size,
    unset: 'a third of the free disk',
    help: 'How much may wait in the spool before writes are refused',
  },
  unpinAfter: { kind: kinds.duration, default: '10m', help: 'How long deleted content stays pinned' },
  cacheSize: { kind: kinds.size, default: '32MiB', help: 'Memory for recently read content' },
  throttleMultiplier: {
    kind: kinds.integer(0, 1024),
    default: '8',
    help: 'Fetches from the node at once for each CPU, and how many may wait for each of those; 0 is no limit',
  },
  maxConnections: {
    kind: kinds.integer(1, 1_000_000),
    default: '4096',
    help: 'Open connections past which only requests signed in the header are served',
  },
  concurrentMultipartUpload: {
    kind: kinds.integer(1, 1_000_000),
    default: '10000',
    help: 'How many multipart uploads may be open at once',
  },
  sqliteSynchronous: {
    kind: kinds.oneOf('off', 'normal', 'full', 'extra'),
    default: 'full',
    help: 'How SQLite flushes; below full, a power cut can lose answered writes',
  },
  sqliteJournalMode: {
    kind: kinds.oneOf('wal', 'delete', 'truncate', 'persist', 'memory', 'off'),
    default: 'wal',
    help: 'The journal mode of SQLite',
  },
  sqliteAutoVacuum: {
    kind: kinds.oneOf('none', 'full', 'incremental'),
    default: 'incremental',
    help: 'How a new catalog gives free space back',
  },

  rpcAddress: {
    kind: kinds.listOf(kinds.rpcAddress),
    unset: 'run our own node',
    help: 'The RPC API of your Kubo: a URL, a multiaddr or a unix socket. With a cluster, several',
  },
  rpcCredentialsUsername: {
    kind: kinds.userName,
    help: 'The user name for basic authentication to your Kubo',
  },
  rpcCredentialsPassword: { kind: kinds.text, secret: true, help: 'The password that goes with that user name' },
  rpcCredentialsToken: {
    kind: kinds.token,
    secret: true,
    help: 'A bearer token for your Kubo',
  },
  kuboBinary: { kind: kinds.text, unset: 'found, built or downloaded', help: 'The Kubo program for our own node' },
  ipfsNetwork: {
    kind: kinds.oneOf('offline', 'public'),
    default: 'offline',
    help: 'Whether our own node joins the IPFS network',
  },
  nodeGateway: {
    kind: kinds.listenAddress,
    unset: 'loopback, a free port',
    help: 'Where the gateway of our own node listens',
  },
  gcInterval: {
    kind: kinds.duration,
    unset: '1h on our own node, never on another',
    help: "How often to collect the node's garbage, if anything was unpinned",
  },
  folderPrefix: { kind: kinds.mfsFolder, default: 'buckets', help: 'The MFS folder that mirrors published objects' },
  experimentalTrimEmptyFolders: {
    kind: kinds.boolean,
    default: 'true',
    help: 'Remove MFS folders that a delete empties',
  },

  clusterApi: { kind: kinds.listOf(kinds.baseUrl), help: 'The REST API of one or more peers of your IPFS Cluster' },
  clusterReplicas: {
    kind: kinds.integer(1, 100),
    default: '2',
    help: 'How many peers of the cluster keep each object',
  },
  clusterCredentialsUsername: { kind: kinds.userName, help: 'The user name for basic authentication to the cluster' },
  clusterCredentialsPassword: { kind: kinds.text, secret: true, help: 'The password that goes with that user name' },
  clusterCredentialsToken: { kind: kinds.token, secret: true, help: 'A bearer token for the cluster' },

  mode: {
    kind: kinds.oneOf('auto', 'proxy', 'redirect'),
    default: 'auto',
    help: 'Redirect public browsers to the gateway (auto), nobody (proxy) or everybody (redirect)',
  },
  gateway: { kind: kinds.listOf(kinds.gatewayUrl), help: 'The IPFS gateways to redirect to, in order of preference' },
  gatewayCheck: { kind: kinds.boolean, default: 'true', help: 'Ask a gateway for a file before redirecting to it' },
  gatewayCheckAddress: {
    kind: kinds.listOf(kinds.gatewayUrl),
    unset: 'the same as GATEWAY',
    help: 'Where to ask, with one URL for each gateway',
  },
  ipExtraction: {
    // The source names of the axum-client-ip crate, which aricanduva's users have in their settings.
    kind: kinds.oneOf(
      'ConnectInfo',
      'RightmostXForwardedFor',
      'RightmostForwarded',
      'XRealIp',
      'CfConnectingIp',
      'CloudFrontViewerAddress',
      'FlyClientIp',
      'TrueClientIp',
      'XEnvoyExternalAddress',
    ),
    default: 'ConnectInfo',
    help: "Where a client's address is read from",
  },
  trustedProxies: {
    kind: kinds.cidrs,
    default: '127.0.0.0/8,10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,::1/128,fc00::/7',
    help: 'The only peers whose IP_EXTRACTION header is believed',
  },
  experimentalPrivateCidrs: {
    kind: kinds.cidrs,
    default: 'none',
    help: 'More client ranges that count as private and are never redirected in auto mode',
  },
  experimentalAutoMime: {
    kind: kinds.boolean,
    default: 'true',
    help: "Guess a missing Content-Type from the key's extension",
  },
} as const satisfies Record<string, Setting>;

export type SettingName = keyof typeof SETTINGS;

type ValueOf<S> = S extends { kind: Kind<infer T> } ? (S extends { default: string } ? T : T | undefined) : never;

/** Each setting read alone, before the defaults that depend on other settings. */
export type ParsedSettings = { readonly [Name in SettingName]: ValueOf<(typeof SETTINGS)[Name]> };

/** Durations are in milliseconds, sizes in bytes, and the two paths are absolute. */
export type Settings = ParsedSettings & { readonly dataDir: string; readonly databasePath: string };

export type IpExtraction = Settings['ipExtraction'];
export type LogLevel = Settings['logLevel'];

export const SETTING_ENTRIES = Object.entries(SETTINGS) as [SettingName, Setting][];

export function variableOf(name: SettingName): string {
  return name.replace(/[A-Z]/g, '_$&').toUpperCase();
}

export function flagOf(name: SettingName): string {
  return `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
}

export function defaultTextOf(setting: Setting): string {
  return setting.default ?? setting.unset ?? 'none';
}
