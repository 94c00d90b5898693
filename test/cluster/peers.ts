import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { startKubo } from '../support/kubo.ts';
import { freePort } from '../support/port.ts';
import { runProgram, ServerProcess } from '../support/process.ts';
import { tempDir } from '../support/temp.ts';
import { until } from '../support/wait.ts';

export const CREDENTIALS = { CLUSTER_CREDENTIALS_USERNAME: 'bridge', CLUSTER_CREDENTIALS_PASSWORD: 'cluster-password' };
const AUTHORIZATION = `Basic ${btoa('bridge:cluster-password')}`;

export type Peer = Awaited<ReturnType<typeof startPeer>>;

/** Three Kubo nodes that know each other, each with a Cluster peer. */
export async function startPeers() {
  const binary = process.env.CLUSTER_BINARY;
  if (!binary || Object.keys(networkInterfaces()).join() !== 'lo')
    throw new Error('Run this through "make test-cluster"');

  const secret = randomBytes(32).toString('hex');
  const first = await startPeer(binary, secret, []);
  const second = await startPeer(binary, secret, [first.address]);
  const peers = [first, second, await startPeer(binary, secret, [first.address, second.address])];
  for (const [index, { kubo }] of peers.entries()) {
    for (const earlier of peers.slice(0, index)) {
      await kubo.rpc('swarm/connect', { arg: (await earlier.kubo.rpc('id')).Addresses[0] });
    }
  }
  // A peer can be given pins only once the others have heard how much room it has.
  for (const peer of peers) await until(async () => (await peer.api('/monitor/metrics/freespace')).length === 3);
  return peers;
}

async function startPeer(binary: string, secret: string, others: string[]) {
  const kubo = await startKubo({ swarm: true });
  const folder = tempDir('cluster');
  const env = { PATH: process.env.PATH, HOME: folder, IPFS_CLUSTER_PATH: folder, CLUSTER_SECRET: secret };
  await runProgram(binary, ['init', '--consensus', 'crdt', '--datastore', 'pebble'], { env });

  const [swarmPort, apiPort] = [await freePort(), await freePort()];
  const file = join(folder, 'service.json');
  const config = JSON.parse(readFileSync(file, 'utf8'));
  Object.assign(config.cluster, {
    peername: `peer-${others.length}`,
    listen_multiaddress: [`/ip4/127.0.0.1/tcp/${swarmPort}`],
    peer_addresses: others,
    mdns_interval: '0s',
    monitor_ping_interval: '2s',
  });
  config.api = {
    restapi: {
      ...config.api.restapi,
      http_listen_multiaddress: `/ip4/127.0.0.1/tcp/${apiPort}`,
      basic_auth_credentials: { bridge: 'cluster-password' },
    },
  };
  config.ipfs_connector.ipfshttp.node_multiaddress = `/ip4/127.0.0.1/tcp/${new URL(kubo.rpcUrl).port}`;
  // How long a dead peer is still given pins.
  for (const informer of Object.values<object>(config.informer)) Object.assign(informer, { metric_ttl: '5s' });
  writeFileSync(file, JSON.stringify(config));

  const service = new ServerProcess();
  await service.start(binary, ['daemon'], env, (output) => output.includes('IPFS Cluster is READY'));
  const url = `http://127.0.0.1:${apiPort}`;
  const api = async (path: string, method = 'GET') =>
    (await fetch(url + path, { method, headers: { authorization: AUTHORIZATION } })).json();
  const { id } = await until(() => api('/id'));

  return {
    kubo,
    url,
    api,
    address: `/ip4/127.0.0.1/tcp/${swarmPort}/p2p/${id}`,
    /** Kills both programs and deletes their disks. */
    async destroy() {
      await Promise.all([service.end('SIGKILL'), kubo.kill()]);
      for (const path of [folder, kubo.repo]) rmSync(path, { recursive: true, force: true });
    },
  };
}
