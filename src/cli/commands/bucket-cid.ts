import type { Settings } from '../../config/settings.ts';
import type { Block } from '../../ipfs/block.ts';
import { BucketFolder } from '../../store/bucket-folder.ts';
import { describeFolder } from '../report/bucket-report.ts';
import { type OutputOptions, print } from '../report/output.ts';
import { withReconciler } from '../with-store.ts';

/** One call for all would fall silent, and be given up, while a large folder is gathered. */
const BYTES_PER_CALL = 4 * 2 ** 20;

/** Nothing is pinned: a pin on the folder would keep every object in it after its deletion. */
export function bucketCid(settings: Settings, name: string, options: OutputOptions): Promise<void> {
  return withReconciler(settings, async (store, kubo) => {
    const folder = new BucketFolder(store, name, (cid) => kubo.getBlock(cid));
    const batch: Block[] = [];
    let bytes = 0;
    for await (const block of folder.blocks()) {
      batch.push(block);
      bytes += block.bytes.length;
      if (bytes < BYTES_PER_CALL) continue;
      await kubo.putBlocks(batch.splice(0));
      bytes = 0;
    }
    if (batch.length > 0) await kubo.putBlocks(batch);

    const { summary } = folder;
    print(options, summary, () => summary.cid);
    if (options.json) return;
    console.error(describeFolder(summary));
    if (summary.waiting > 0) console.error(`Not on the node yet, and so not at a gateway: ${summary.waiting}.`);
  });
}
