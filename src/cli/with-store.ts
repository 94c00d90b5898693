import { setTimeout as sleep } from 'node:timers/promises';
import { tryLockFolder } from '../catalog/lock.ts';
import { createLogger, type Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import type { Kubo } from '../ipfs/kubo.ts';
import { Store } from '../store/store.ts';
import { OperatorError } from '../util/errors.ts';
import { connectNode, createKubo, joinNode, type NodeConnection } from './node-connection.ts';
import { Service } from './service.ts';

const POLL_MS = 100;

export type StoreWork<Result> = (store: Store, kubo: Kubo) => Promise<Result>;

/** Opens the store as a guest, whether a server is running or not. Our own node is there only if one is. */
export async function withStore<Result>(settings: Settings, work: StoreWork<Result>): Promise<Result> {
  const kubo = createKubo(settings);
  const store = await Store.open(settings, { owner: false, create: false, blocks: (cid) => kubo.getBlock(cid) });
  try {
    await joinNode(kubo, settings);
    return await work(store, kubo);
  } finally {
    kubo.disconnect();
    await store.close();
  }
}

/** For commands that record work and wait for it. A running server does that work. If there is none, we do. */
export async function withReconciler<Result>(settings: Settings, work: StoreWork<Result>): Promise<Result> {
  const log = await createQuietLogger(settings);
  const service = await Service.start(settings, log, { create: false });
  if (!service) return withStore(settings, work);
  try {
    await service.nodeStarted;
    return await work(service.store, service.kubo);
  } finally {
    await service.stop();
  }
}

/** For commands that need the node but must change nothing: with no server, our own node is started, and no reconciler. */
export async function withNode<Result>(settings: Settings, work: StoreWork<Result>): Promise<Result> {
  Store.requireExists(settings);
  const lock = settings.rpcAddress === undefined ? tryLockFolder(settings.dataDir) : undefined;
  let connection: NodeConnection | undefined;
  try {
    connection = lock && (await connectNode(createKubo(settings), settings, await createQuietLogger(settings)));
    return await withStore(settings, work);
  } finally {
    await connection?.close();
    lock?.release();
  }
}

function createQuietLogger({ logLevel }: Settings): Promise<Logger> {
  return createLogger(logLevel === 'info' ? 'warn' : logLevel);
}

/** Waits for recorded work. It stays recorded if we give up. */
export async function waitUntil(isDone: () => boolean, timeoutMs: number, what: string): Promise<void> {
  const deadline = Date.now() + timeoutMs;
  while (!isDone()) {
    if (Date.now() > deadline) {
      throw new OperatorError(`${what} is not done yet, and will go on in the server. Its log says what holds it up.`);
    }
    await sleep(POLL_MS);
  }
}
