import type { Settings } from '../../config/settings.ts';
import { versionsOf } from '../../ipfs/cid-spelling.ts';
import { OperatorError } from '../../util/errors.ts';
import { parseIpfsPath } from '../arguments.ts';
import { printObjects } from '../report/object-report.ts';
import type { OutputOptions } from '../report/output.ts';
import { withStore } from '../with-store.ts';

export function which(settings: Settings, text: string, options: OutputOptions): Promise<void> {
  const { root, names } = parseIpfsPath(text);
  if (names.length > 0) throw new OperatorError('Give the CID of a file, with no path after it.');
  return withStore(settings, async (store) => {
    const objects = versionsOf(root).flatMap((cid) => store.catalog.objects.withCid(cid));
    await printObjects(store, objects, options);
    if (objects.length === 0) throw new OperatorError(`No key holds ${root}.`);
  });
}
