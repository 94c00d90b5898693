import type { Catalog } from '../catalog/catalog.ts';
import type { ApplicationKey, Grant, Permission, Policy } from '../catalog/model.ts';
import { OperatorError } from '../util/errors.ts';
import type { Buckets } from './buckets.ts';
import { generateKeyPair, type KeyPair } from './key-pair.ts';

/** The owner id of the root key, and of everything that it creates. */
export const ROOT_OWNER = 'root';
export const ANONYMOUS_OWNER = 'anonymous';

const NAME = /^[a-z0-9][\w.@-]{0,63}$/i;
/** Slashes, commas, colons and spaces separate the fields of an Authorization header. */
const ACCESS_KEY = /^[\w.@+=~-]{3,128}$/;
const SECRET_KEY = /^[!-~]{8,128}$/;

/** What a key is given. */
export interface Rights {
  buckets: readonly string[];
  permission: Permission;
  createBuckets: boolean;
}

/** The applications' keys. Nothing here is cached, so a change made by another process holds for the next request. */
export class Keys {
  constructor(
    private readonly catalog: Catalog,
    private readonly buckets: Buckets,
    private readonly givenRootAccessKey: string | undefined,
  ) {}

  find(name: string): ApplicationKey | undefined {
    return this.catalog.keys.find(name);
  }

  findByAccessKey(accessKey: string): ApplicationKey | undefined {
    return this.catalog.keys.findByAccessKey(accessKey);
  }

  require(name: string): ApplicationKey {
    const key = this.find(name);
    if (!key) throw new OperatorError(`There is no key named ${name}. "pinbridge key list" shows them all.`);
    return key;
  }

  list(): ApplicationKey[] {
    return this.catalog.keys.list();
  }

  permission(name: string, bucket: string): Permission | undefined {
    return this.catalog.keys.permission(name, bucket);
  }

  grantsOf(name: string): Grant[] {
    return this.catalog.keys.grantsOf(name);
  }

  grantsIn(bucket: string): Grant[] {
    return this.catalog.keys.grantsIn(bucket);
  }

  /** Buckets that do not exist yet are created, here and in `grant`. */
  create(name: string, rights: Rights, pair: KeyPair = generateKeyPair()): Promise<ApplicationKey> {
    return this.catalog.write(() => {
      this.checkName(name);
      this.checkPair(name, pair);
      return this.give({ name, ...pair, createBuckets: false, createdAt: Date.now() }, rights);
    });
  }

  /** Replaces the key's permission in these buckets, and leaves its other rights. */
  grant(name: string, rights: Rights): Promise<ApplicationKey> {
    return this.catalog.write(() => this.give(this.require(name), rights));
  }

  revoke(name: string, { buckets, createBuckets }: Omit<Rights, 'permission'>): Promise<ApplicationKey> {
    return this.catalog.write(() => {
      const key = this.require(name);
      for (const bucket of new Set(buckets)) {
        if (this.catalog.keys.revoke(name, bucket)) continue;
        throw new OperatorError(`${name} has no permission in ${bucket}. "pinbridge key list" shows what it has.`);
      }
      return this.save({ ...key, createBuckets: key.createBuckets && !createBuckets });
    });
  }

  /** The old pair stops working, and so does every URL that it signed. */
  rotate(name: string, pair: KeyPair = generateKeyPair()): Promise<ApplicationKey> {
    return this.catalog.write(() => {
      const key = this.require(name);
      this.checkPair(name, pair);
      return this.save({ ...key, ...pair });
    });
  }

  /** Its buckets and objects stay. */
  delete(name: string): Promise<void> {
    return this.catalog.write(() => this.catalog.keys.delete(this.require(name).name, ROOT_OWNER));
  }

  private give(key: ApplicationKey, { buckets, permission, createBuckets }: Rights): ApplicationKey {
    const saved = this.save({ ...key, createBuckets: key.createBuckets || createBuckets });
    for (const bucket of buckets) {
      this.buckets.provide(bucket, ROOT_OWNER);
      this.catalog.keys.grant({ keyName: key.name, bucket, permission });
    }
    return saved;
  }

  private save(key: ApplicationKey): ApplicationKey {
    this.catalog.keys.save(key);
    return key;
  }

  private checkName(name: string): void {
    if (!NAME.test(name) || name === ROOT_OWNER || name === ANONYMOUS_OWNER) {
      throw new OperatorError(
        "A key's name has up to 64 letters, digits and . _ @ -, begins with a letter or digit, and is not " +
          `${ROOT_OWNER} or ${ANONYMOUS_OWNER}.`,
      );
    }
    if (this.find(name)) {
      throw new OperatorError(`The key ${name} exists already. "pinbridge key rotate ${name}" gives it a new secret.`);
    }
    // A policy knows keys by name, and outlives them.
    const bucket = this.buckets.list().find(({ settings }) => allowsByName(settings.policy, name));
    if (bucket) {
      throw new OperatorError(
        `The policy of ${bucket.name} still gives rights to an earlier key named ${name}. ` +
          'Take it out of that policy, or choose another name.',
      );
    }
  }

  private checkPair(name: string, { accessKey, secretKey }: KeyPair): void {
    if (!ACCESS_KEY.test(accessKey)) {
      throw new OperatorError('An access key has 3 to 128 letters, digits and . _ @ + = ~ -.');
    }
    if (!SECRET_KEY.test(secretKey)) {
      throw new OperatorError('A secret key has 8 to 128 ASCII characters, and no spaces.');
    }
    const isRoot = [this.givenRootAccessKey, this.catalog.identity.rootKey()?.accessKey].includes(accessKey);
    const holder = isRoot ? ROOT_OWNER : this.findByAccessKey(accessKey)?.name;
    if (holder !== undefined && holder !== name) {
      throw new OperatorError(`That access key belongs to ${holder}. Give another, or none to have one made.`);
    }
  }
}

function allowsByName(policy: Policy | undefined, name: string): boolean {
  return policy?.statements.some(({ effect, principals }) => effect === 'Allow' && principals.includes(name)) === true;
}
