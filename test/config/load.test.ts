import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { describeSettings, type Environment, loadSettings, SettingError } from '../../src/config/load.ts';

const load = (env: Environment) => loadSettings({}, env);

test('by default nothing is open, online or unsynced', () => {
  expect(load({})).toMatchObject({
    dataDir: resolve('data'),
    databasePath: resolve('data/metadata.db'),
    allowAnonymous: false,
    gateway: undefined,
    ipfsNetwork: 'offline',
    rpcAddress: undefined,
    sqliteSynchronous: 'full',
    spoolRetention: 120_000,
    gcInterval: undefined,
    experimentalPrivateCidrs: [],
  });
});

test('a flag wins over its variable, and empty is unset', () => {
  expect(loadSettings({ port: '1' }, { PORT: '2' }).port).toBe(1);
  expect(load({ PORT: '', GATEWAY: '', AUTH_ACCESS_KEY: '' })).toEqual(load({}));
});

test.each([
  [{ DATABASE_PATH: '/a/b.db' }, { dataDir: '/a', databasePath: '/a/b.db' }],
  [{ DATA_DIR: '/a' }, { dataDir: '/a', databasePath: '/a/metadata.db' }],
  [
    { DATA_DIR: '/a', DATABASE_PATH: 'b.db' },
    { dataDir: '/a', databasePath: resolve('b.db') },
  ],
  [
    { MODE: 'Proxy', IP_EXTRACTION: 'xrealip' },
    { mode: 'proxy', ipExtraction: 'XRealIp' },
  ],
  [{ GATEWAY: 'https://example.org/gw/' }, { gateway: ['https://example.org/gw'] }],
  [
    { GATEWAY: 'https://{cid}.ipfs.a.test, http://b.test' },
    { gateway: ['https://{cid}.ipfs.a.test', 'http://b.test'] },
  ],
  [{ FOLDER_PREFIX: '/media/s3/' }, { folderPrefix: 'media/s3' }],
  [{ TRUSTED_PROXIES: '10.1.0.0/16, ::1' }, { trustedProxies: ['10.1.0.0/16', '::1/128'] }],
  [{ TRUSTED_PROXIES: 'none' }, { trustedProxies: [] }],
  [
    { NODE_GATEWAY: '[::1]:8080', BIND: '[::1]' },
    { nodeGateway: { host: '::1', port: 8080 }, bind: '::1' },
  ],
  [{ AUTH_ACCESS_KEY: 'banana', AUTH_SECRET_KEY: 'bananabanana' }, { authAccessKey: 'banana' }],
  [
    { UNPIN_AFTER: '0', CACHE_SIZE: '0' },
    { unpinAfter: 0, cacheSize: 0 },
  ],
  [{ RUST_LOG: 'DEBUG' }, { logLevel: 'debug' }],
  [{ RUST_LOG: 'debug', LOG_LEVEL: 'warn' }, { logLevel: 'warn' }],
  [{ RUST_LOG: 'aricanduva=trace,hyper=off' }, { logLevel: 'info' }],
])('reads %j', (env, expected) => {
  expect(load(env)).toMatchObject(expected);
});

test.each<readonly [string, object]>([
  ['http://kubo:5001', { origin: 'http://kubo:5001', path: '/api/v0' }],
  ['http://localhost:5001/api/v0/', { origin: 'http://localhost:5001', path: '/api/v0' }],
  ['https://example.org/kubo', { origin: 'https://example.org', path: '/kubo/api/v0' }],
  ['/ip4/127.0.0.1/tcp/5001', { origin: 'http://127.0.0.1:5001', path: '/api/v0' }],
  ['/ip6/::1/tcp/5001/http', { origin: 'http://[::1]:5001', path: '/api/v0' }],
  ['/dns4/kubo/tcp/443/tls/http', { origin: 'https://kubo', path: '/api/v0' }],
  ...['/unix/run/k.sock', 'unix:/run/k.sock', 'unix:///run/k.sock', '/run/k.sock'].map(
    (text) => [text, { origin: 'http://localhost', path: '/api/v0', socketPath: '/run/k.sock' }] as const,
  ),
])('reads RPC_ADDRESS=%s', (RPC_ADDRESS, expected) => {
  expect(load({ RPC_ADDRESS }).rpcAddress).toEqual([expected]);
});

test.each(
  Object.entries({
    PORT: ['http', '65536', '-1', '80.5'],
    BIND: ['0.0.0.0:3000', '300.1.1.1'],
    MODE: ['fast'],
    ALLOW_ANONYMOUS: ['maybe'],
    UNPIN_AFTER: ['10', '25d'],
    CACHE_SIZE: ['lots'],
    GATEWAY: ['example.org', 'ftp://example.org', 'https://example.org/ipfs/{cid}'],
    RPC_ADDRESS: [
      'kubo:5001',
      '/ip4/kubo/tcp/5001',
      '/ip4/127.0.0.1/udp/5001',
      'http://a:5001/api/v0,http://b:5001/api/v0',
    ],
    FOLDER_PREFIX: ['/', 'a/../b', 'a//b', 'ipfs', '/ipns/x'],
    TRUSTED_PROXIES: ['10.0.0.0/33', '10.0.0/8', '::1/129', '10.0.0.0/8,proxy'],
    NODE_GATEWAY: ['8080', '127.0.0.1:0', 'localhost:8080'],
    AUTH_ACCESS_KEY: ['a/b'],
    CONCURRENT_MULTIPART_UPLOAD: ['0'],
  }).flatMap(([name, values]) => values.map((value) => [name, value] as const)),
)('refuses %s=%s by name and value', (name, value) => {
  expect(() => load({ [name]: value })).toThrow(SettingError);
  expect(() => load({ [name]: value })).toThrow(`${name} cannot be "${value}": expected `);
});

test.each([
  [{ AUTH_ACCESS_KEY: 'a' }, 'AUTH_SECRET_KEY is not'],
  [{ AUTH_SECRET_KEY: 'a' }, 'AUTH_ACCESS_KEY is not'],
  [{ RPC_CREDENTIALS_USERNAME: 'a' }, 'RPC_CREDENTIALS_PASSWORD is not'],
  [{ RPC_CREDENTIALS_USERNAME: 'a', RPC_CREDENTIALS_PASSWORD: 'b', RPC_CREDENTIALS_TOKEN: 'c' }, 'only one'],
  [{ GATEWAY_CHECK_ADDRESS: 'http://a.test' }, 'one URL for each gateway'],
  [{ MODE: 'redirect' }, 'GATEWAY is not set'],
  [{ RPC_ADDRESS: 'http://kubo', IPFS_NETWORK: 'public' }, 'IPFS_NETWORK and RPC_ADDRESS'],
  [{ RPC_ADDRESS: 'http://kubo', NODE_GATEWAY: '127.0.0.1:80' }, 'NODE_GATEWAY and RPC_ADDRESS'],
])('refuses the combination %j', (env, message) => {
  expect(() => load(env)).toThrow(message);
});

test.each([
  { AUTH_SECRET_KEY: 'hunter2\n' },
  { RPC_CREDENTIALS_TOKEN: 'Bearer hunter2' },
  { RPC_ADDRESS: 'http://me:hunter2@kubo:5001' },
  { GATEWAY: 'https://example.org/?token=hunter2' },
])('an error about %j does not repeat the secret', (env) => {
  expect(() => load(env)).toThrow(/^(?!.*hunter2).*\(hidden\)/s);
});

test('printed settings load back as the same settings', () => {
  const settings = load({ RPC_ADDRESS: 'unix:/run/k.sock', SPOOL_LIMIT: '1.5GB', GC_INTERVAL: '90m' });
  expect(load(Object.fromEntries(describeSettings(settings).map((line) => line.split('='))))).toEqual(settings);
});
