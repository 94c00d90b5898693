import type { Job } from '../context.ts';
import { sweepSpool } from './housekeeping.ts';

/** Takes purged bytes out of this process's memory and out of the spool. The node's part is an ordinary erasure. */
export const wipePurged: Job = async (context) => {
  const { catalog, store } = context;
  const cids = catalog.purges.unwiped();
  if (cids.length === 0) return false;

  for (const cid of cids) store.contents.stopReading(cid);
  store.cache.clear();
  await store.spool.wipeDeadStretches((file) => catalog.contents.extentsIn(file));
  while (await sweepSpool(context));
  await catalog.write(() => {
    for (const cid of cids) catalog.purges.noteWiped(cid);
  });
  return true;
};
