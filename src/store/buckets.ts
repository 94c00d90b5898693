import type { Catalog } from '../catalog/catalog.ts';
import type { Bucket, BucketSettings, FormKind, Usage } from '../catalog/model.ts';
import { OperatorError } from '../util/errors.ts';
import { StoreError } from './errors.ts';

const DEFAULT_SETTINGS: BucketSettings = {
  anonymousRead: false,
  publish: true,
  mirror: true,
  redirect: true,
  sealPrefixes: [],
  encryptByDefault: false,
  sandbox: true,
};

/** AWS's rules, which also make the name safe as a host label and as a folder of the mirror. */
export function isValidBucketName(name: string): boolean {
  return (
    /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(name) && !/\.\.|\.-|-\./.test(name) && !/^\d+\.\d+\.\d+\.\d+$/.test(name)
  );
}

export function checkSealPrefixes(prefixes: string[]): void {
  // Taken as it stands, such a prefix would seal nothing, and nobody would notice.
  const pattern = prefixes.find((prefix) => prefix.endsWith('*'));
  if (pattern !== undefined) throw new OperatorError(`A prefix is not a pattern. Leave the * off "${pattern}".`);
  if (prefixes.includes('')) throw new OperatorError('The prefix is empty. --publish=false seals a whole bucket.');
}

/** A bucket as it is when new. This does not store it. */
export function emptyBucket(name: string, owner: string, settings: Partial<BucketSettings> = {}): Bucket {
  return { name, owner, createdAt: Date.now(), settings: { ...DEFAULT_SETTINGS, ...settings } };
}

export class Buckets {
  constructor(private readonly catalog: Catalog) {}

  find(name: string): Bucket | undefined {
    return this.catalog.buckets.find(name);
  }

  require(name: string): Bucket {
    const bucket = this.find(name);
    if (!bucket) throw new StoreError('no-such-bucket', `The bucket ${name} does not exist.`);
    return bucket;
  }

  list(): Bucket[] {
    return this.catalog.buckets.list();
  }

  usage(name: string): Record<FormKind, Usage> {
    return this.catalog.buckets.usage(name);
  }

  create(name: string, owner: string, settings: Partial<BucketSettings> = {}): Promise<Bucket> {
    return this.catalog.write(() => {
      if (this.find(name)) throw new StoreError('bucket-exists', `The bucket ${name} exists already.`);
      return this.insert(name, owner, settings);
    });
  }

  findOrCreate(name: string, owner: string, settings: Partial<BucketSettings> = {}): Promise<Bucket> {
    return this.catalog.write(() => this.provide(name, owner, settings));
  }

  /** `findOrCreate` for use within a commit. */
  provide(name: string, owner: string, settings: Partial<BucketSettings> = {}): Bucket {
    return this.find(name) ?? this.insert(name, owner, settings);
  }

  /** Whether its objects have yet to follow a change of its settings. */
  isInReview(name: string): boolean {
    return this.catalog.buckets.isInReview(name);
  }

  /** `change` sees the settings as they are at the commit. The reconciler then brings existing objects in line. */
  configure(name: string, change: (current: BucketSettings) => Partial<BucketSettings>): Promise<Bucket> {
    return this.catalog.write(() => {
      const bucket = this.require(name);
      const settings = { ...bucket.settings, ...change(bucket.settings) };
      this.catalog.buckets.saveSettings(name, settings);
      if (placement(settings) !== placement(bucket.settings)) this.catalog.buckets.reviewFrom(name, '');
      if (settings.lifecycle !== bucket.settings.lifecycle) this.catalog.buckets.sweepAt(name, Date.now());
      return { ...bucket, settings };
    });
  }

  delete(name: string): Promise<void> {
    return this.catalog.write(() => {
      this.require(name);
      const { published, sealed } = this.usage(name);
      if (published.objects + sealed.objects > 0) {
        throw new StoreError('bucket-not-empty', `The bucket ${name} is not empty. Delete its objects first.`);
      }
      this.catalog.buckets.delete(name);
    });
  }

  private insert(name: string, owner: string, settings: Partial<BucketSettings>): Bucket {
    if (!isValidBucketName(name)) {
      throw new StoreError(
        'invalid-bucket-name',
        'A bucket name has 3 to 63 lower-case letters, digits, dots and hyphens, begins and ends with a letter or ' +
          'digit, and is not an IP address.',
      );
    }
    const bucket = emptyBucket(name, owner, settings);
    this.catalog.buckets.insert(bucket);
    if (this.catalog.keys.find(owner)) this.catalog.keys.grant({ keyName: owner, bucket: name, permission: 'owner' });
    return bucket;
  }
}

/** The settings that decide how and where objects are on the node, in comparable form. */
function placement({ publish, mirror, sealPrefixes }: BucketSettings): string {
  return JSON.stringify([publish, mirror, sealPrefixes]);
}
