import type { Job } from '../context.ts';
import { mendMirror } from './damage.ts';
import { emptyPlace, placesOf } from './plan.ts';

const CHECKS_PER_STEP = 512;

/** Reads back the folders that a change wrote, once they have had time to reach the disk of a node that does not fsync. */
export const checkMirror: Job = async (context) => {
  const { catalog } = context;
  const checks = catalog.mirror.dueChecks(CHECKS_PER_STEP);
  if (checks.length === 0) return false;
  await context.node.confirm();
  await mendMirror(context, placesOf(checks));
  await catalog.write(() => catalog.mirror.removeChecks(checks));
  return true;
};

/** Looks once for each bucket's folder, since a node's MFS may have been reset to get it started again. */
export function findLostBuckets(): Job {
  let isDone = false;
  return async (context) => {
    const { catalog } = context;
    if (isDone) return false;
    if (catalog.groups.hasAny()) {
      await context.node.confirm();
      const buckets = catalog.buckets.list().map(({ name }) => [name, emptyPlace()] as const);
      await mendMirror(context, new Map(buckets));
    }
    isDone = true;
    return true;
  };
}
