import type { Settings } from '../../config/settings.ts';
import { readCid } from '../../ipfs/cid-spelling.ts';
import { plainCidOf } from '../../store/takedown.ts';
import { OperatorError } from '../../util/errors.ts';
import { type OutputOptions, print, printable, table } from '../report/output.ts';
import { withStore } from '../with-store.ts';

export function listBlocked(settings: Settings, options: OutputOptions): Promise<void> {
  return withStore(settings, async ({ catalog }) => {
    const rows = catalog.purges
      .list()
      .map(({ cid, purgedAt }) => ({ cid, purged_at: new Date(purgedAt).toISOString() }));
    print(options, rows, () =>
      rows.length === 0 ? 'Nothing is blocked.' : table([['CID', 'PURGED'], ...rows.map(Object.values)]),
    );
  });
}

export function unblock(settings: Settings, text: string, options: OutputOptions): Promise<void> {
  return withStore(settings, async ({ catalog }) => {
    const given = readCid(text);
    const cid = given && plainCidOf(catalog, given);
    if (cid === undefined || !catalog.purges.has(cid)) {
      throw new OperatorError(`"${printable(text)}" is not a blocked CID. "pinbridge blocked" lists them.`);
    }
    await catalog.write(() => catalog.purges.remove(cid));
    print(options, { cid }, () => `${cid} may be stored again. The objects that were purged do not come back.`);
  });
}
