import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { freePort } from './port.ts';
import { runProgram, ServerProcess } from './process.ts';
import { tempDir } from './temp.ts';

export interface KuboOptions {
  /** Kubo's `API.Authorizations`. `rpc` and `cli` sign in as the first user. */
  authorizations?: Record<string, { AuthSecret: string; AllowedPaths: string[] }>;
  /** Listen on loopback for other nodes of the test's own. */
  swarm?: boolean;
  /** Let the gateway fetch from those nodes what it lacks. */
  gatewayFetches?: boolean;
}

export type Kubo = Awaited<ReturnType<typeof startKubo>>;

type Params = Record<string, string | number | boolean | string[]>;

export const KUBO_BINARY = process.env.KUBO_BINARY ?? 'ipfs';

/**
 * A Kubo as an operator has it (CIDv0 imports, blocks not fsynced, waits for blocks that it lacks), but with no way to
 * reach another peer. Its ports stay the same over restarts.
 */
export async function startKubo({ authorizations, swarm, gatewayFetches }: KuboOptions = {}) {
  const repo = tempDir('kubo');
  const [rpcPort, gatewayPort] = [await freePort(), await freePort()];
  const rpcUrl = `http://127.0.0.1:${rpcPort}`;
  const secret = Object.values(authorizations ?? {})[0]?.AuthSecret;

  await ipfs(repo, ['init', '--profile', 'test']);
  const config = JSON.parse(await readFile(join(repo, 'config'), 'utf8'));
  config.Addresses.API = `/ip4/127.0.0.1/tcp/${rpcPort}`;
  config.Addresses.Gateway = `/ip4/127.0.0.1/tcp/${gatewayPort}`;
  config.Addresses.Swarm = swarm ? ['/ip4/127.0.0.1/tcp/0'] : [];
  config.Routing.Type = 'none';
  config.Gateway.NoFetch = !gatewayFetches;
  config.Gateway.NoDNSLink = true;
  config.API.Authorizations = authorizations;
  await writeFile(join(repo, 'config'), JSON.stringify(config));

  const daemon = new ServerProcess();
  const start = () =>
    daemon.start(KUBO_BINARY, ['daemon'], environment(repo), (out) => out.includes('Daemon is ready'));
  await start();

  /** The raw reply to a call. An array repeats its parameter. */
  function request(command: string, params: Params = {}) {
    const query = Object.entries(params).flatMap(([name, value]) => [value].flat().map((one) => [name, String(one)]));
    return fetch(`${rpcUrl}/api/v0/${command}?${new URLSearchParams(query as [string, string][])}`, {
      method: 'POST',
      headers: secret ? { authorization: authorizationOf(secret) } : {},
    });
  }

  return {
    /** Without `/api/v0`. */
    rpcUrl,
    gatewayUrl: `http://127.0.0.1:${gatewayPort}`,
    repo,
    request,
    /** The parsed JSON reply: an array if the command streams several values, undefined if none. Throws on an error. */
    async rpc(command: string, params: Params = {}) {
      const response = await request(command, params);
      const text = await response.text();
      if (!response.ok) throw new Error(`${command} answered ${response.status}: ${text}`);
      const values = text
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line));
      return values.length > 1 ? values : values[0];
    },
    /** The trimmed output of `ipfs ...`. Throws on an error. */
    cli: (...args: string[]) => ipfs(repo, [...(secret ? ['--api-auth', secret] : []), ...args]),
    cidOf,
    logs: () => daemon.output,
    pid: () => daemon.pid,
    start,
    async stop() {
      await daemon.end('SIGTERM');
    },
    async kill() {
      await daemon.end('SIGKILL');
    },
  };
}

/** What `ipfs add --only-hash` gives under the unixfs-v1-2025 profile. Needs no daemon. */
export async function cidOf(bytes: Uint8Array | string) {
  // A repo without a daemon serves one command at a time, and a new one takes 50 ms.
  const repo = tempDir('hash');
  await ipfs(repo, ['init', '--profile', 'test,unixfs-v1-2025']);
  return ipfs(repo, ['add', '--only-hash', '--quieter'], bytes);
}

export async function ipfs(repo: string, args: string[], input?: Uint8Array | string) {
  const { code, stdout, stderr } = await runProgram(KUBO_BINARY, args, { env: environment(repo), input });
  if (code !== 0) throw new Error(`ipfs ${args.join(' ')} failed: ${stderr}`);
  return stdout.trim();
}

function environment(repo: string) {
  return { PATH: process.env.PATH, HOME: repo, IPFS_PATH: repo, IPFS_TELEMETRY: 'off' };
}

function authorizationOf(secret: string) {
  if (secret.startsWith('basic:')) return `Basic ${btoa(secret.slice('basic:'.length))}`;
  return `Bearer ${secret.replace(/^bearer:/, '')}`;
}
