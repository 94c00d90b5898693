import type { CID } from 'multiformats/cid';
import type { Settings } from '../../config/settings.ts';
import { DAG_PB, isSha256 } from '../../ipfs/block.ts';
import { OperatorError } from '../../util/errors.ts';
import { parseIpfsPath } from '../ipfs-path.ts';
import { printObjects } from '../report/object-report.ts';
import type { OutputOptions } from '../report/output.ts';
import { withStore } from '../with-store.ts';

export function which(settings: Settings, text: string, options: OutputOptions): Promise<void> {
  const { root, names } = parseIpfsPath(text);
  if (names.length > 0) throw new OperatorError('Give the CID of a file, with no path after it.');
  return withStore(settings, async (store) => {
    const objects = spellingsOf(root).flatMap((cid) => store.catalog.objects.withCid(cid));
    await printObjects(store, objects, options);
    if (objects.length === 0) throw new OperatorError(`No key holds ${root}.`);
  });
}

/** A subdomain gateway shows an old CID as version 1. */
function spellingsOf(cid: CID): string[] {
  const v1 = cid.toV1();
  const hasV0 = cid.code === DAG_PB && isSha256(cid);
  return [v1.toString(), ...(hasV0 ? [v1.toV0().toString()] : [])];
}
