import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { type FolderLock, tryLockFolder } from '../catalog/lock.ts';
import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import type { Kubo } from '../ipfs/kubo.ts';
import { Reconciler } from '../reconciler/reconciler.ts';
import { Store } from '../store/store.ts';
import { messageOf, OperatorError } from '../util/errors.ts';
import { connectNode, createKubo, type NodeConnection } from './node-connection.ts';

/** All that belongs to the one process that has locked the data folder: the spool, our own node and the reconciler. */
export class Service {
  readonly reconciler: Reconciler;
  /** Settles when the node has been started or its address is known. The store works before that. */
  readonly nodeStarted: Promise<void>;
  private connection: NodeConnection | undefined;

  private constructor(
    readonly store: Store,
    readonly kubo: Kubo,
    private readonly lock: FolderLock,
    settings: Settings,
    log: Logger,
  ) {
    this.reconciler = new Reconciler(store, kubo, settings, log);
    this.nodeStarted = connectNode(kubo, settings, log).then((connection) => {
      this.connection = connection;
      this.reconciler.wake();
    });
  }

  /** Resolves to nothing if another process has the data folder. */
  static async start(settings: Settings, log: Logger, { create }: { create: boolean }): Promise<Service | undefined> {
    if (!create) Store.requireExists(settings);
    const lock = lockDataFolder(settings);
    if (!lock) return undefined;
    try {
      const kubo = createKubo(settings);
      const store = await Store.open(settings, { owner: true, create, blocks: (cid) => kubo.getBlockQuickly(cid) });
      return new Service(store, kubo, lock, settings, log);
    } catch (error) {
      lock.release();
      throw error;
    }
  }

  /** A node of ours that is still starting is not waited for. It ends with this process. */
  async stop(): Promise<void> {
    await Promise.all([this.reconciler.stop(), this.connection?.close()]);
    await this.store.close();
    this.lock.release();
  }
}

export function lockDataFolder({ dataDir, databasePath }: Settings): FolderLock | undefined {
  try {
    for (const folder of [dataDir, dirname(databasePath)]) mkdirSync(folder, { recursive: true, mode: 0o700 });
    return tryLockFolder(dataDir);
  } catch (error) {
    if (error instanceof OperatorError) throw error;
    throw new OperatorError(
      `Cannot use the data folder ${dataDir}: ${messageOf(error)}. Set DATA_DIR to a folder that this user may write.`,
    );
  }
}
