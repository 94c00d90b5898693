import { join } from 'node:path';
import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import { BlockFiles } from '../ipfs/block-files.ts';
import { Cluster } from '../ipfs/cluster.ts';
import { Kubo } from '../ipfs/kubo.ts';
import { OwnGateway } from '../ipfs/own-gateway.ts';
import type { RpcEndpoint } from '../ipfs/rpc.ts';
import { spoolFolderOf } from '../store/store.ts';

export interface NodeConnection {
  /** Cuts the calls under way, and stops the node if it is ours. */
  close(): Promise<void>;
}

/** A client that is not connected yet. */
export function createKubo(settings: Settings): Kubo {
  return new Kubo(settings.clusterApi && new Cluster(settings.clusterApi, authorizationOf(settings, 'cluster')));
}

/** Points `kubo` at the operator's node, or starts our own. For that, the caller holds the data folder's lock. */
export async function connectNode(kubo: Kubo, settings: Settings, log: Logger): Promise<NodeConnection> {
  const endpoints = operatorEndpoints(settings);
  if (endpoints) {
    await kubo.connect(endpoints);
    return { close: async () => kubo.disconnect() };
  }
  const { startManagedNode } = await import('../ipfs/managed/node.ts');
  const node = await startManagedNode(settings, log);
  const files = await BlockFiles.open(node.repo, spoolFolderOf(settings));
  await kubo.connect([node.rpc], { gateway: new OwnGateway(node.gatewayUrl), files });
  return {
    close() {
      kubo.disconnect();
      return node.stop();
    },
  };
}

/** For a command beside a running server: points `kubo` at the node that the server uses, and starts nothing. */
export async function joinNode(kubo: Kubo, settings: Settings): Promise<void> {
  const endpoints = operatorEndpoints(settings);
  if (endpoints) return kubo.connect(endpoints);
  const { findRpc } = await import('../ipfs/managed/endpoints.ts');
  const own = await findRpc(join(settings.dataDir, 'ipfs'));
  if (own) await kubo.connect([own]);
}

function operatorEndpoints(settings: Settings): RpcEndpoint[] | undefined {
  return settings.rpcAddress?.map((address) => ({ address, authorization: authorizationOf(settings, 'rpc') }));
}

function authorizationOf(settings: Settings, service: 'rpc' | 'cluster'): string | undefined {
  const token = settings[`${service}CredentialsToken`];
  if (token !== undefined) return `Bearer ${token}`;
  const user = settings[`${service}CredentialsUsername`];
  return user && `Basic ${Buffer.from(`${user}:${settings[`${service}CredentialsPassword`]}`).toString('base64')}`;
}
