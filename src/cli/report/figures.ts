import { statfs } from 'node:fs/promises';
import type { FormKind, Usage } from '../../catalog/model.ts';
import type { Settings } from '../../config/settings.ts';
import type { Store, StoreStatus } from '../../store/store.ts';

const AGE_UNITS = { d: 86_400_000, h: 3_600_000, min: 60_000 };

/** What `status` prints and `doctor` judges. None of it needs the server or the node. */
export interface StoreFigures extends Record<FormKind, Usage>, Pick<StoreStatus, 'backlog'> {
  buckets: number;
  spool: { bytes: number; limit: number };
  damaged: number;
  diskFreeBytes: number;
  lastBackupAt: string | null;
}

export async function figuresOf(store: Store, { dataDir }: Settings): Promise<StoreFigures> {
  const usages = store.buckets.list().map(({ name }) => store.buckets.usage(name));
  const total = (form: FormKind): Usage => ({
    objects: usages.reduce((sum, usage) => sum + usage[form].objects, 0),
    bytes: usages.reduce((sum, usage) => sum + usage[form].bytes, 0),
  });
  const { backlog, spoolBytes } = store.status();
  const { bavail, bsize } = await statfs(dataDir);
  const backedUpAt = store.catalog.upkeep.backedUpAt();
  return {
    buckets: usages.length,
    published: total('published'),
    sealed: total('sealed'),
    backlog,
    spool: { bytes: spoolBytes, limit: store.spool.limit },
    damaged: store.catalog.upkeep.damagedForms(),
    diskFreeBytes: bavail * bsize,
    lastBackupAt: backedUpAt === null ? null : new Date(backedUpAt).toISOString(),
  };
}

/** Rounded down, in the largest unit of which there are two. */
export function formatAge(ms: number): string {
  const [unit, length] = Object.entries(AGE_UNITS).find(([, each]) => ms >= 2 * each) ?? ['s', 1000];
  return `${Math.floor(ms / length)} ${unit}`;
}
