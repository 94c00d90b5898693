import { randomBytes } from 'node:crypto';
import { readFile, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type ListenAddress, listenAddress } from '../../config/kinds.ts';
import { parseRpcAddress } from '../../config/rpc-address.ts';
import { Rpc, type RpcEndpoint } from '../rpc.ts';
import { canListen, freePort, LOOPBACK } from './free-port.ts';

/** `sun_path` holds 104 bytes on macOS and 108 on Linux, the closing zero included. */
const MAX_SOCKET_PATH_BYTES = 103;
const GROUP_AND_OTHERS = 0o077;
const PROBE_TIMEOUT_MS = 30_000;

/**
 * A socket inside the private repo keeps other users out and lets a plain `ipfs` command in. Where there cannot be one,
 * it is a loopback port with a token, which `ipfs --api-auth` takes from the file `api-auth`.
 */
export async function prepareRpc(repo: string): Promise<{ rpc: RpcEndpoint; multiaddr: string; bearerToken?: string }> {
  const path = '/api/v0';
  const socketPath = join(repo, 'api.sock');
  const tokenFile = join(repo, 'api-auth');
  await rm(tokenFile, { force: true });

  if (await canHoldPrivateSocket(repo, socketPath)) {
    return { rpc: { address: { origin: 'http://localhost', path, socketPath } }, multiaddr: `/unix${socketPath}` };
  }

  const port = await freePort();
  const bearerToken = randomBytes(32).toString('hex');
  await writeFile(tokenFile, `bearer:${bearerToken}`, { mode: 0o600 });
  return {
    rpc: { address: { origin: `http://${LOOPBACK}:${port}`, path }, authorization: `Bearer ${bearerToken}` },
    multiaddr: multiaddrOf({ host: LOOPBACK, port }),
    bearerToken,
  };
}

/** Where the daemon that another process runs on this repo answers, found as the `ipfs` command finds it. */
export async function findRpc(repo: string): Promise<RpcEndpoint | undefined> {
  const read = (name: string): Promise<string> => readFile(join(repo, name), 'utf8').catch(() => '');
  const address = parseRpcAddress((await read('api')).trim());
  const token = (await read('api-auth')).slice('bearer:'.length);
  return address && { address, authorization: token ? `Bearer ${token}` : undefined };
}

export async function prepareGateway(wanted: ListenAddress | undefined): Promise<{ url: string; multiaddr: string }> {
  const { host, port } = wanted ?? { host: LOOPBACK, port: await freePort() };
  const reachable = { '0.0.0.0': LOOPBACK, '::': '::1' }[host] ?? host;
  return { url: `http://${listenAddress.format({ host: reachable, port })}`, multiaddr: multiaddrOf({ host, port }) };
}

/** Resolves if the node lets us in. `id` proves that, where `version` needs no permission. */
export async function probeRpc(endpoint: RpcEndpoint): Promise<void> {
  const rpc = new Rpc();
  await rpc.connect(endpoint);
  await rpc.call('id', {}, { silenceMs: PROBE_TIMEOUT_MS }).finally(() => rpc.disconnect());
}

/** Network shares and the folders that virtual machines share with their host may lack sockets or permissions. */
async function canHoldPrivateSocket(repo: string, socketPath: string): Promise<boolean> {
  if (process.platform === 'win32' || Buffer.byteLength(socketPath) > MAX_SOCKET_PATH_BYTES) return false;
  if ((await stat(repo)).mode & GROUP_AND_OTHERS) return false;
  const path = join(repo, 'try.sock');
  await rm(path, { force: true });
  return canListen({ path });
}

function multiaddrOf({ host, port }: ListenAddress): string {
  return `/${host.includes(':') ? 'ip6' : 'ip4'}/${host}/tcp/${port}`;
}
