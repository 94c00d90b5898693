import { join } from 'node:path';
import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import type { Kubo } from '../ipfs/kubo.ts';
import type { RpcEndpoint } from '../ipfs/rpc.ts';

export interface NodeConnection {
  /** Cuts the calls under way, and stops the node if it is ours. */
  close(): Promise<void>;
}

/** Points `kubo` at the operator's node, or starts our own. For that, the caller holds the data folder's lock. */
export async function connectNode(kubo: Kubo, settings: Settings, log: Logger): Promise<NodeConnection> {
  const endpoint = operatorEndpoint(settings);
  if (endpoint) {
    await kubo.rpc.connect(endpoint);
    return { close: async () => kubo.rpc.disconnect() };
  }
  const { startManagedNode } = await import('../ipfs/managed/node.ts');
  const node = await startManagedNode(settings, log);
  await kubo.rpc.connect(node.rpc);
  return {
    close() {
      kubo.rpc.disconnect();
      return node.stop();
    },
  };
}

/** For a command beside a running server: points `kubo` at the node that the server uses, and starts nothing. */
export async function joinNode(kubo: Kubo, settings: Settings): Promise<void> {
  const { findRpc } = await import('../ipfs/managed/endpoints.ts');
  const endpoint = operatorEndpoint(settings) ?? (await findRpc(join(settings.dataDir, 'ipfs')));
  if (endpoint) await kubo.rpc.connect(endpoint);
}

function operatorEndpoint(settings: Settings): RpcEndpoint | undefined {
  return settings.rpcAddress && { address: settings.rpcAddress, authorization: authorizationOf(settings) };
}

function authorizationOf(settings: Settings): string | undefined {
  const { rpcCredentialsToken: token, rpcCredentialsUsername: user, rpcCredentialsPassword: password } = settings;
  if (token !== undefined) return `Bearer ${token}`;
  return user === undefined ? undefined : `Basic ${Buffer.from(`${user}:${password ?? ''}`).toString('base64')}`;
}
