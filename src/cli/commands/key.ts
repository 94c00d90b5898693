import type { ApplicationKey, Permission } from '../../catalog/model.ts';
import type { Settings } from '../../config/settings.ts';
import type { KeyPair } from '../../store/key-pair.ts';
import type { Rights } from '../../store/keys.ts';
import type { Store } from '../../store/store.ts';
import { OperatorError } from '../../util/errors.ts';
import { type OutputOptions, print, table } from '../report/output.ts';
import { withStore } from '../with-store.ts';

interface KeyOptions extends OutputOptions, Partial<KeyPair> {
  bucket?: string[];
  permission: Permission;
  createBuckets?: boolean;
}

interface KeyReport {
  name: string;
  accessKey: string;
  createBuckets: boolean;
  grants: { bucket: string; permission: Permission }[];
  createdAt: string;
}

export const CHANGES = { create, grant, revoke, rotate, delete: remove };

export function list(settings: Settings, options: OutputOptions): Promise<void> {
  return withStore(settings, async (store) => {
    const keys = store.keys.list().map((key) => reportOn(store, key));
    print(options, keys, () =>
      keys.length === 0
        ? 'There is only the root key. "pinbridge key create NAME --bucket BUCKET" makes one for an application.'
        : table([['NAME', 'ACCESS KEY', 'RIGHTS'], ...keys.map((key) => [key.name, key.accessKey, rightsIn(key)])]),
    );
  });
}

function create(settings: Settings, name: string, options: KeyOptions): Promise<void> {
  const pair = givenPair(options);
  return withStore(settings, async (store) => {
    const key = await notingNewBuckets(store, options, (rights) => store.keys.create(name, rights, pair));
    printWithSecret(store, key, options);
  });
}

function grant(settings: Settings, name: string, options: KeyOptions): Promise<void> {
  requireSomeRight(options);
  return withStore(settings, async (store) => {
    printRights(store, await notingNewBuckets(store, options, (rights) => store.keys.grant(name, rights)), options);
  });
}

function revoke(settings: Settings, name: string, options: KeyOptions): Promise<void> {
  requireSomeRight(options);
  return withStore(settings, async (store) => {
    printRights(store, await store.keys.revoke(name, givenRights(options)), options);
  });
}

function rotate(settings: Settings, name: string, options: KeyOptions): Promise<void> {
  const pair = givenPair(options);
  return withStore(settings, async (store) => printWithSecret(store, await store.keys.rotate(name, pair), options));
}

function remove(settings: Settings, name: string, options: KeyOptions): Promise<void> {
  return withStore(settings, async (store) => {
    await store.keys.delete(name);
    print(options, { name, deleted: true }, () => `Deleted the key ${name}. Its buckets and objects are kept.`);
  });
}

function givenRights({ bucket = [], permission, createBuckets = false }: KeyOptions): Rights {
  return { buckets: bucket, permission, createBuckets };
}

function requireSomeRight({ bucket, createBuckets }: KeyOptions): void {
  if (!bucket && !createBuckets) throw new OperatorError('Say which right: --bucket NAME, or --create-buckets.');
}

function givenPair({ accessKey, secretKey }: KeyOptions): KeyPair | undefined {
  if (accessKey !== undefined && secretKey !== undefined) return { accessKey, secretKey };
  if (accessKey === undefined && secretKey === undefined) return undefined;
  throw new OperatorError('Give both --access-key and --secret-key, or neither to have a pair made.');
}

/** Says which buckets a grant has created, so that a slip in a name does not go unseen. */
async function notingNewBuckets(
  store: Store,
  options: KeyOptions,
  give: (rights: Rights) => Promise<ApplicationKey>,
): Promise<ApplicationKey> {
  const rights = givenRights(options);
  const missing = new Set(rights.buckets.filter((name) => !store.buckets.find(name)));
  const key = await give(rights);
  for (const name of missing) console.error(`Created the bucket ${name}.`);
  return key;
}

function reportOn({ keys }: Store, { name, accessKey, createBuckets, createdAt }: ApplicationKey): KeyReport {
  const grants = keys.grantsOf(name).map(({ bucket, permission }) => ({ bucket, permission }));
  return { name, accessKey, createBuckets, grants, createdAt: new Date(createdAt).toISOString() };
}

function rightsIn({ grants, createBuckets }: KeyReport): string {
  const rights = grants.map(({ bucket, permission }) => `${bucket} (${permission})`);
  if (createBuckets) rights.push('may create buckets');
  return rights.join(', ') || 'none';
}

function printRights(store: Store, key: ApplicationKey, options: OutputOptions): void {
  const report = reportOn(store, key);
  print(options, report, () => `Rights of ${key.name}: ${rightsIn(report)}.`);
}

/** In the form of an env file, under the names that AWS's tools and Mastodon read. */
function printWithSecret(store: Store, key: ApplicationKey, options: OutputOptions): void {
  const report = reportOn(store, key);
  print(options, { ...report, secretKey: key.secretKey }, () =>
    [
      `# Rights of ${key.name}: ${rightsIn(report)}. The secret is shown only now.`,
      `AWS_ACCESS_KEY_ID=${key.accessKey}`,
      `AWS_SECRET_ACCESS_KEY=${key.secretKey}`,
    ].join('\n'),
  );
}
