import { readFileSync } from 'node:fs';
import type { Bucket, BucketSettings } from '../../catalog/model.ts';
import type { Settings } from '../../config/settings.ts';
import { OPERATIONS } from '../../s3/table.ts';
import { parsePolicy } from '../../s3/wire/policy-document.ts';
import { checkSealPrefixes, emptyBucket } from '../../store/buckets.ts';
import type { HostChanges } from '../../store/hosts.ts';
import { ROOT_OWNER } from '../../store/keys.ts';
import type { Store } from '../../store/store.ts';
import { messageOf, OperatorError } from '../../util/errors.ts';
import { describeBucket, describeBuckets, reportOn } from '../report/bucket-report.ts';
import { type OutputOptions, print } from '../report/output.ts';
import { withStore } from '../with-store.ts';

interface BucketOptions
  extends OutputOptions,
    HostChanges,
    Partial<Pick<BucketSettings, 'anonymousRead' | 'publish' | 'mirror' | 'redirect' | 'sandbox'>> {
  sealPrefix?: string[];
  unsealPrefix?: string[];
  quota?: number | 'none';
  policy?: string;
}

export const COMMANDS = { create, show, set, delete: remove };

export function list(settings: Settings, options: OutputOptions): Promise<void> {
  return withStore(settings, async (store) => {
    const reports = store.buckets.list().map((bucket) => reportOn(store, bucket));
    print(options, reports, () => describeBuckets(reports));
  });
}

function create(settings: Settings, name: string, options: BucketOptions): Promise<void> {
  return withStore(settings, async (store) => {
    const initial = {
      ...applyFlags(emptyBucket(name, ROOT_OWNER).settings, options),
      ...readPolicy(store, name, options),
    };
    store.hosts.check(name, options);
    const bucket = await store.buckets.create(name, ROOT_OWNER, initial);
    await store.hosts.change(name, options);
    printBucket(store, bucket, settings, options);
  });
}

function show(settings: Settings, name: string, options: OutputOptions): Promise<void> {
  return withStore(settings, async (store) => printBucket(store, store.buckets.require(name), settings, options));
}

function set(settings: Settings, name: string, options: BucketOptions): Promise<void> {
  if (Object.keys(options).every((flag) => flag === 'json')) {
    throw new OperatorError('Say what to change. "pinbridge bucket set --help" lists the flags.');
  }
  return withStore(settings, async (store) => {
    store.hosts.check(name, options);
    // Applications see such a bucket as existing before their first upload, and so does their operator.
    const isNew = settings.autoCreateBuckets && !store.buckets.find(name);
    const policy = readPolicy(store, name, options);
    const change = (current: BucketSettings): BucketSettings => ({ ...applyFlags(current, options), ...policy });
    const bucket = isNew
      ? await store.buckets.create(name, ROOT_OWNER, change(emptyBucket(name, ROOT_OWNER).settings))
      : await store.buckets.configure(name, change);
    await store.hosts.change(name, options);
    if (isNew) console.error(`There was no bucket ${name}, so it was created.`);
    printBucket(store, bucket, settings, options);
  });
}

function remove(settings: Settings, name: string, options: OutputOptions): Promise<void> {
  return withStore(settings, async (store) => {
    await store.buckets.delete(name);
    print(options, { name, deleted: true }, () => `Deleted the bucket ${name}.`);
  });
}

function applyFlags(current: BucketSettings, flags: BucketOptions): BucketSettings {
  return {
    ...current,
    anonymousRead: flags.anonymousRead ?? current.anonymousRead,
    publish: flags.publish ?? current.publish,
    mirror: flags.mirror ?? current.mirror,
    redirect: flags.redirect ?? current.redirect,
    sandbox: flags.sandbox ?? current.sandbox,
    sealPrefixes: changePrefixes(current.sealPrefixes, flags),
    quota: flags.quota === 'none' ? undefined : (flags.quota ?? current.quota),
  };
}

function changePrefixes(current: string[], { sealPrefix = [], unsealPrefix = [] }: BucketOptions): string[] {
  checkSealPrefixes(sealPrefix);
  const unknown = unsealPrefix.find((prefix) => !current.includes(prefix));
  if (unknown !== undefined) {
    throw new OperatorError(`"${unknown}" is not a sealed prefix. "pinbridge bucket show" lists them.`);
  }
  return [...new Set([...current.filter((prefix) => !unsealPrefix.includes(prefix)), ...sealPrefix])];
}

function readPolicy({ keys }: Store, bucket: string, { policy: file }: BucketOptions): Partial<BucketSettings> {
  if (file === undefined) return {};
  if (file === 'none') return { policy: undefined };
  try {
    return { policy: parsePolicy(readFileSync(file), { bucket, keys, operations: OPERATIONS }) };
  } catch (error) {
    throw new OperatorError(`Cannot use the policy in ${file}: ${messageOf(error)}`);
  }
}

function printBucket(store: Store, bucket: Bucket, settings: Settings, options: OutputOptions): void {
  const report = reportOn(store, bucket);
  print(options, report, () => describeBucket(report, bucket.settings, settings));
}
