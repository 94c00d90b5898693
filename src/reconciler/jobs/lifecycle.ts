import type { Catalog } from '../../catalog/catalog.ts';
import { compareKeys, endOfPrefix, justAfter } from '../../catalog/key-range.ts';
import type { LifecycleRule } from '../../catalog/model.ts';
import { DAY_MS, expiryOf, nextMidnight } from '../../store/lifecycle.ts';
import type { Job } from '../context.ts';

const ROWS_PER_STEP = 128;

/**
 * Carries out lifecycle rules, in one sweep of a bucket when its rules change and one after each midnight. A step
 * reads the rules and the objects in the commit that deletes them, and keeps its place there, so a restart resumes.
 */
export const applyLifecycle: Job = async ({ catalog, store, log }) => {
  if (!catalog.buckets.nextSweep(Date.now())) return false;
  const done = await catalog.write(() => {
    const now = Date.now();
    const sweep = catalog.buckets.nextSweep(now);
    if (!sweep) return undefined;
    const { name: bucket, from } = sweep;
    const startedAt = from === '' ? now : sweep.dueAt;
    const rules = store.buckets.require(bucket).settings.lifecycle?.filter((rule) => rule.isEnabled) ?? [];
    const uploads = from === '' ? abortUploads(catalog, bucket, rules, now) : 0;
    if (uploads > 0) return { bucket, uploads };

    const { objects, next } = expireObjects(catalog, bucket, rules, from, now);
    if (next !== undefined) catalog.buckets.sweepAt(bucket, startedAt, next);
    // From its start, since a sweep that ran past a midnight has missed some of what fell due then.
    else catalog.buckets.sweepAt(bucket, rules.length > 0 ? nextMidnight(startedAt) : undefined);
    return objects > 0 ? { bucket, objects } : undefined;
  });
  if (done) log.info(done, 'Removed what a lifecycle rule has ended');
  return true;
};

function abortUploads(catalog: Catalog, bucket: string, rules: readonly LifecycleRule[], now: number): number {
  let count = 0;
  for (const { prefix = '', abortDays } of rules) {
    if (abortDays === undefined) continue;
    const before = nextMidnight(now) - (abortDays + 1) * DAY_MS;
    for (const id of catalog.uploads.createdBefore(
      bucket,
      prefix,
      endOfPrefix(prefix),
      before,
      ROWS_PER_STEP - count,
    )) {
      catalog.uploads.delete(id);
      count++;
    }
  }
  return count;
}

function expireObjects(
  catalog: Catalog,
  bucket: string,
  rules: readonly LifecycleRule[],
  from: string,
  now: number,
): { objects: number; next: string | undefined } {
  const start = firstCovered(rules, from);
  const page = start === undefined ? [] : catalog.objects.page(bucket, start, ROWS_PER_STEP);
  const expired = page.filter((object) => (expiryOf(rules, object)?.at ?? Infinity) <= now);
  for (const object of expired) catalog.objects.replace(object, undefined);
  const last = page.at(ROWS_PER_STEP - 1);
  return { objects: expired.length, next: last && justAfter(last.key) };
}

/** The first key from `from` on that a rule could expire, so that a rule for `tmp/` does not read the whole bucket. */
function firstCovered(rules: readonly LifecycleRule[], from: string): string | undefined {
  const prefixes = rules
    .filter(({ expireDays, expireAt }) => expireDays !== undefined || expireAt !== undefined)
    .map(({ prefix = '' }) => prefix);
  if (prefixes.some((prefix) => from.startsWith(prefix))) return from;
  return prefixes.filter((prefix) => compareKeys(prefix, from) > 0).sort(compareKeys)[0];
}
