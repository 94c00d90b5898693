import { setTimeout as sleep } from 'node:timers/promises';
import type { Acl, Description, ObjectRef, StoredObject } from '../../../catalog/model.ts';
import { DISK_FULL } from '../../../content/spool/spool.ts';
import { StoreError } from '../../../store/errors.ts';
import { ROOT_OWNER } from '../../../store/keys.ts';
import { checkKey } from '../../../store/objects.ts';
import type { Store } from '../../../store/store.ts';
import { isPrivate } from '../../../store/visibility.ts';
import { OperatorError } from '../../../util/errors.ts';
import type { Entry } from './source.ts';

const ROOM_POLL_MS = 250;
/** Longer than any garbage collection of the node, during which the spool does not drain. */
const ROOM_PATIENCE_MS = 3_600_000;

/** `kept`: the bucket has an object under that key that no import wrote. */
export type Action = 'copied' | 'relabelled' | 'unchanged' | 'kept';

export interface CopierOptions {
  bucket: string;
  dryRun: boolean;
  overwrite: boolean;
  onWait(): void;
}

/** Brings one entry at a time into the bucket. Each object records its origin, which is all that resuming needs. */
export class Copier {
  constructor(
    private readonly store: Store,
    private readonly options: CopierOptions,
  ) {}

  async bringIn(entry: Entry): Promise<{ action: Action; description: Description }> {
    const { bucket, dryRun, overwrite } = this.options;
    const ref = { bucket, key: entry.key };
    checkKey(ref.key);
    const current = this.store.objects.find(ref);
    const before = current?.description;
    if (before && !before.imported && !overwrite) return { action: 'kept', description: before };

    const imported = { version: entry.version, acl: await entry.acl() };
    const labels = { imported, acl: aclAfter(before, imported.acl) };
    const description = { owner: ROOT_OWNER, headers: {}, metadata: {}, ...before, ...labels };
    if (before?.imported?.version !== entry.version) {
      if (!dryRun) await this.copy(entry, ref, description, current);
      return { action: 'copied', description };
    }
    if (before.imported.acl === imported.acl) return { action: 'unchanged', description };
    if (!dryRun) await this.store.objects.redescribe(ref, (now) => ({ imported, acl: aclAfter(now, imported.acl) }));
    return { action: 'relabelled', description };
  }

  private async copy(entry: Entry, ref: ObjectRef, description: Description, seen?: StoredObject): Promise<void> {
    const { spool, objects } = this.store;
    const isUntouched = (now: StoredObject | undefined): void => {
      if (now?.modifiedAt === seen?.modifiedAt && now?.description.acl === seen?.description.acl) return;
      throw new Error('it was written in the bucket meanwhile');
    };
    for (const deadline = Date.now() + ROOM_PATIENCE_MS; Date.now() < deadline; await sleep(ROOM_POLL_MS)) {
      try {
        // The other half is for the application's own uploads.
        if (!spool.isOverHalfFull()) {
          return await entry.read(async (body, details) => {
            await objects.put(ref, { ...description, ...details }, body, isUntouched);
          });
        }
      } catch (error) {
        if (!(error instanceof StoreError) || error.reason !== 'no-room' || entry.size > spool.limit) throw error;
        if (error.message === DISK_FULL) throw new OperatorError('The disk is full. Make room and run this again.');
      }
      this.options.onWait();
    }
    throw new OperatorError('The spool has had no room for an hour. "pinbridge doctor" says why. Then run this again.');
  }
}

/** The source's ACL, except that what was made private in the bucket stays so. */
function aclAfter(before: Description | undefined, atSource: Acl | undefined): Acl | undefined {
  const wasClosedHere = before && isPrivate(before) && before.acl !== before.imported?.acl;
  return wasClosedHere ? before.acl : atSource;
}
