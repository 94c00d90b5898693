import { isRefusal } from '../../ipfs/errors.ts';
import { CIDS_PER_CALL } from '../../ipfs/kubo.ts';
import { provide } from '../../ipfs/provide.ts';
import { messageOf } from '../../util/errors.ts';
import { type Job, retryDelay } from '../context.ts';

/**
 * Has the node announce published roots, which pinning a group does not do promptly. Its own round of announcements
 * covers them within a day, so only a node that is away or still without peers is asked again.
 */
export function announcePublished(): Job {
  let failures = 0;
  let retryAt = 0;
  return async ({ catalog, kubo, node, log }) => {
    // Until a review is through, a form may be about to turn out private.
    if (Date.now() < retryAt || catalog.buckets.nextReview() || catalog.announcements.next(1).length === 0)
      return false;
    await node.confirm();

    const batch = catalog.announcements.next(CIDS_PER_CALL);
    const cids = batch.flatMap(({ cid }) => cid ?? []);
    try {
      if (cids.length > 0) await provide(kubo.rpc, cids);
      failures = 0;
    } catch (error) {
      await node.confirm();
      if (++failures === 1) log.warn(`Gateways may be slow to find new content: ${messageOf(error)}`);
      retryAt = Date.now() + retryDelay(failures);
      if (isRefusal(error, /no connected peers/)) return false;
    }
    await catalog.write(() => catalog.announcements.remove(batch));
    return true;
  };
}
