import { justAfter } from '../../catalog/key-range.ts';
import { formFor } from '../../store/visibility.ts';
import type { Job } from '../context.ts';

const ROWS_PER_STEP = 128;

/** GoToSocial, Akkoma and PeerTube never abort an upload that failed. */
const UPLOAD_IDLE_MS = 24 * 3_600_000;

/** Makes a bucket's objects follow its changed settings. The place is kept in the catalog, so a restart resumes. */
export const reviewBuckets: Job = async ({ catalog, store }) => {
  if (!catalog.buckets.nextReview()) return false;
  await catalog.write(() => {
    const review = catalog.buckets.nextReview();
    if (!review) return;
    const bucket = store.buckets.require(review.name);
    const objects = catalog.objects.page(review.name, review.from, ROWS_PER_STEP);
    for (const object of objects) {
      catalog.objects.replace(object, { ...object, form: formFor(bucket, object.key, object.description) });
    }
    const last = objects.at(ROWS_PER_STEP - 1);
    catalog.buckets.reviewFrom(review.name, last && justAfter(last.key));
  });
  return true;
};

export const expireUploads: Job = async ({ catalog }) => {
  const idle = (): string[] => catalog.uploads.idleSince(Date.now() - UPLOAD_IDLE_MS, ROWS_PER_STEP);
  if (idle().length === 0) return false;
  await catalog.write(() => {
    for (const id of idle()) catalog.uploads.delete(id);
  });
  return true;
};

export const sweepSpool: Job = async ({ catalog, store }) => {
  if (!catalog.contents.hasReleasedFiles()) return false;
  for (const file of await catalog.write(() => catalog.contents.takeReleasedFiles(ROWS_PER_STEP))) {
    await store.spool.collect(file);
  }
  return true;
};
