import { join } from 'node:path';
import type { Logger } from '../../config/logger.ts';
import type { Settings } from '../../config/settings.ts';
import type { RpcEndpoint } from '../rpc.ts';
import { findKubo } from './binary.ts';
import { superviseDaemon } from './daemon.ts';
import { prepareGateway, prepareRpc } from './endpoints.ts';
import { configureRepo, ensureRepo } from './repo.ts';

/** `rpc` and `gatewayUrl` stay the same when the daemon is restarted. */
export interface ManagedNode {
  repo: string;
  rpc: RpcEndpoint;
  gatewayUrl: string;
  stop(): Promise<void>;
}

type NodeSettings = Pick<Settings, 'dataDir' | 'kuboBinary' | 'ipfsNetwork' | 'nodeGateway'>;

/** Runs our own Kubo on `DATA_DIR/ipfs`, and resolves when it answers. The caller holds the data folder's lock. */
export async function startManagedNode(settings: NodeSettings, log: Logger): Promise<ManagedNode> {
  const network = settings.ipfsNetwork;
  const repo = join(settings.dataDir, 'ipfs');
  const kubo = await findKubo({ configured: settings.kuboBinary }, log);
  await ensureRepo(kubo, repo);

  const { rpc, multiaddr, bearerToken } = await prepareRpc(repo);
  const gateway = await prepareGateway(settings.nodeGateway);
  await configureRepo(repo, { network, apiMultiaddr: multiaddr, gatewayMultiaddr: gateway.multiaddr, bearerToken });

  const { stop } = await superviseDaemon({ kubo, repo, offline: network === 'offline', rpc, log });
  log.info({ repo, network, gateway: gateway.url }, 'Our own IPFS node is running');
  return { repo, rpc, gatewayUrl: gateway.url, stop };
}
