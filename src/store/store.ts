import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { originOf } from '../catalog/aricanduva.ts';
import { Catalog } from '../catalog/catalog.ts';
import type { Settings } from '../config/settings.ts';
import { BlockCache } from '../content/block-cache.ts';
import type { SealingKey } from '../content/sealing/key.ts';
import { Spool } from '../content/spool/spool.ts';
import type { BlockSource } from '../content/unixfs/read.ts';
import { OperatorError } from '../util/errors.ts';
import { Buckets } from './buckets.ts';
import { Hosts } from './hosts.ts';
import { Keys } from './keys.ts';
import { Objects } from './objects.ts';
import { ContentReader } from './reader.ts';
import { loadSealingKey, provideSealingKey } from './sealing-key-file.ts';
import { Uploads } from './uploads.ts';

export interface StoreStatus {
  /** Contents not yet pinned, and keys not yet mirrored. */
  backlog: { objects: number; bytes: number; oldestSeconds: number; mirror: number };
  /** Live content in the spool. */
  spoolBytes: number;
}

export interface OpenOptions {
  /** The caller holds the data folder's lock. */
  owner: boolean;
  /** Make a new store if there is none. */
  create: boolean;
  /** Verified blocks from the node. */
  blocks: BlockSource;
}

/** Buckets, objects and uploads, with no word of HTTP. */
export class Store {
  readonly buckets: Buckets;
  readonly keys: Keys;
  readonly hosts: Hosts;
  readonly objects: Objects;
  readonly uploads: Uploads;
  readonly contents: ContentReader;
  readonly cache: BlockCache;

  private constructor(
    readonly id: string,
    readonly catalog: Catalog,
    readonly spool: Spool,
    readonly sealingKey: SealingKey,
    blocks: BlockSource,
    settings: Settings,
  ) {
    this.cache = new BlockCache(settings.cacheSize);
    this.buckets = new Buckets(catalog);
    this.keys = new Keys(catalog, this.buckets, settings.authAccessKey);
    this.hosts = new Hosts(catalog, this.buckets, settings.s3Domain);
    this.objects = new Objects(catalog, spool, this.buckets);
    this.uploads = new Uploads(catalog, spool, this.buckets, this.objects, settings.concurrentMultipartUpload);
    this.contents = new ContentReader(catalog, spool, this.cache, blocks, sealingKey, settings.throttleMultiplier);
  }

  static async open(settings: Settings, { owner, create, blocks }: OpenOptions): Promise<Store> {
    const { dataDir, databasePath } = settings;
    const spoolFolder = spoolFolderOf(settings);
    if (!create) Store.requireExists(settings);
    // A new catalog would name none of these files, and the spool would be swept empty.
    if (!existsSync(databasePath) && (await Spool.holdsFiles(spoolFolder))) {
      throw new OperatorError(
        `${spoolFolder} holds content, but the catalog ${databasePath} is missing. ` +
          'Check DATABASE_PATH or put the catalog back. To start afresh, move the data folder away.',
      );
    }

    const catalog = new Catalog(settings);
    try {
      if (!catalog.identity.find() && create) {
        const { recipient } = await provideSealingKey(dataDir);
        const id = randomBytes(8).toString('hex');
        await catalog.write(() => catalog.identity.create({ id, sealingRecipient: recipient }));
      }
      const identity = catalog.identity.find();
      if (!identity) throw noStore(settings);
      const sealingKey = await loadSealingKey(dataDir, identity.sealingRecipient);
      const spool = await Spool.open(spoolFolder, { limit: settings.spoolLimit, owner, index: catalog.contents });
      return new Store(identity.id, catalog, spool, sealingKey, blocks, settings);
    } catch (error) {
      catalog.close();
      throw error;
    }
  }

  static requireExists(settings: Settings): void {
    if (!existsSync(settings.databasePath)) throw noStore(settings);
    if (originOf(settings.databasePath) === 'aricanduva') {
      throw new OperatorError(
        `${settings.databasePath} is aricanduva's database, and was left as it is. "pinbridge run" takes it over.`,
      );
    }
  }

  /** Throws if the catalog cannot be read. */
  status(): StoreStatus {
    const { contents, bytes, oldestSince } = this.catalog.forms.backlog();
    const oldestSeconds = oldestSince === null ? 0 : Math.floor((Date.now() - oldestSince) / 1000);
    return {
      backlog: { objects: contents, bytes, oldestSeconds, mirror: this.catalog.mirror.size() },
      spoolBytes: this.catalog.contents.spooledBytes(),
    };
  }

  async close(): Promise<void> {
    await this.spool.close();
    this.catalog.close();
  }
}

export function spoolFolderOf({ dataDir }: Settings): string {
  return join(dataDir, 'spool');
}

function noStore({ dataDir }: Settings): OperatorError {
  return new OperatorError(
    `There is no store in ${dataDir}. Set DATA_DIR to the server's data folder, or start one with "pinbridge run".`,
  );
}
