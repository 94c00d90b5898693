import { setTimeout as sleep } from 'node:timers/promises';
import { createLogger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import type { Kubo } from '../ipfs/kubo.ts';
import { Store } from '../store/store.ts';
import { OperatorError } from '../util/errors.ts';
import { createKubo, joinNode } from './node-connection.ts';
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
  const log = await createLogger(settings.logLevel === 'info' ? 'warn' : settings.logLevel);
  const service = await Service.start(settings, log, { create: false });
  if (!service) return withStore(settings, work);
  try {
    await service.nodeStarted;
    return await work(service.store, service.kubo);
  } finally {
    await service.stop();
  }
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
