import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import type { Kubo } from '../ipfs/kubo.ts';

export interface NodeConnection {
  /** Cuts the calls under way, and stops the node if it is ours. */
  close(): Promise<void>;
}

/** Points `kubo` at the operator's node, or starts our own. For that, the caller holds the data folder's lock. */
export async function connectNode(kubo: Kubo, settings: Settings, log: Logger): Promise<NodeConnection> {
  if (settings.rpcAddress) {
    await kubo.rpc.connect({ address: settings.rpcAddress, authorization: authorizationOf(settings) });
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

function authorizationOf(settings: Settings): string | undefined {
  const { rpcCredentialsToken: token, rpcCredentialsUsername: user, rpcCredentialsPassword: password } = settings;
  if (token !== undefined) return `Bearer ${token}`;
  return user === undefined ? undefined : `Basic ${Buffer.from(`${user}:${password ?? ''}`).toString('base64')}`;
}
