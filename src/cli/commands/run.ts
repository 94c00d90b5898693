import { setTimeout as sleep } from 'node:timers/promises';
import { type AdminListener, startAdmin } from '../../admin/listener.ts';
import { createLogger, type Logger } from '../../config/logger.ts';
import type { Settings } from '../../config/settings.ts';
import type { HealthOptions } from '../../server/health.ts';
import { startServer } from '../../server/server.ts';
import { generateKeyPair, type KeyPair } from '../../store/key-pair.ts';
import type { Store } from '../../store/store.ts';
import { OperatorError } from '../../util/errors.ts';
import { rootKeyOf } from '../server-address.ts';
import { Service } from '../service.ts';
import { takeOver } from '../take-over.ts';

/** Our own node usually starts in a fraction of this, which spares the first readers a 503. */
const NODE_HEAD_START_MS = 3000;

export async function run(settings: Settings): Promise<void> {
  const log = await createLogger(settings.logLevel);
  const stopRequested = stopSignal(log);
  await takeOver(settings, log);
  const service = await Service.start(settings, log, { create: true });
  if (!service) {
    throw new OperatorError(
      `Another pinbridge is using the data folder ${settings.dataDir}. Stop it, or give this one its own DATA_DIR.`,
    );
  }

  try {
    await serve(service, settings, log, stopRequested);
  } finally {
    await service.stop();
  }
  log.info('Stopped');
  // A build or download of Kubo may still be under way.
  process.exit(0);
}

async function serve(service: Service, settings: Settings, log: Logger, stopRequested: Promise<void>): Promise<void> {
  const { store, reconciler, nodeStarted } = service;
  await Promise.race([nodeStarted, sleep(NODE_HEAD_START_MS, undefined, { ref: false })]);

  const knownKey = rootKeyOf(settings, store);
  const rootKey = settings.allowAnonymous ? undefined : (knownKey ?? generateKeyPair());
  const shared: HealthOptions = { settings, store, log, probeNode: () => reconciler.node.confirm() };
  const server = await startServer({ ...shared, rootKey });
  let admin: AdminListener | undefined;
  try {
    admin = await startAdmin({ ...shared, server, rootKey: rootKey ?? knownKey });
    log.info({ dataDir: settings.dataDir, mode: settings.mode }, `Serving S3 at ${server.url}`);
    if (!rootKey)
      log.warn('ALLOW_ANONYMOUS is on: ANYONE who can reach this port may read, write and delete everything');
    // Only now, so that a start that fails does not keep a key that nobody has seen.
    else if (!knownKey) await introduce(store, rootKey, server.url);

    // The watch logs the node's version, or what is wrong with it.
    const nodeChecked = nodeStarted.then(() => reconciler.node.confirm().catch(() => {}));
    await Promise.race([stopRequested, nodeChecked.then(() => stopRequested)]);
  } finally {
    admin?.close();
    await server.close();
  }
}

/** On stdout and not in the log, which is often shipped elsewhere. */
async function introduce({ catalog }: Store, key: KeyPair, url: string): Promise<void> {
  await catalog.write(() => catalog.identity.saveRootKey(key));
  console.log(
    `\n# The root key for ${url}. It is kept for later starts, but shown only now.\n` +
      `AUTH_ACCESS_KEY=${key.accessKey}\nAUTH_SECRET_KEY=${key.secretKey}\n`,
  );
}

/** A second signal ends the process at once, which loses nothing that was answered. */
function stopSignal(log: Logger): Promise<void> {
  return new Promise((resolve) => {
    const signals = ['SIGINT', 'SIGTERM'] as const;
    const stop = (): void => {
      for (const signal of signals) process.off(signal, stop);
      log.info('Stopping once the requests under way are answered');
      resolve();
    };
    for (const signal of signals) process.on(signal, stop);
  });
}
