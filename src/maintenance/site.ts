import { randomUUID } from 'node:crypto';
import type { Catalog } from '../catalog/catalog.ts';
import type { Form } from '../catalog/forms.ts';
import type { Context } from '../reconciler/context.ts';

/** Says what is being done, and how far it is between 0 and 1 where that is known. */
export type ShowProgress = (text: string, share?: number) => void;

/** What a check, a repair or a backup works on. It may be a guest beside the server. */
export interface Site extends Pick<Context, 'store' | 'catalog' | 'kubo' | 'pinning' | 'settings'> {
  progress: ShowProgress;
}

const CONTENTS_PER_PAGE = 256;

/** The lease of a command that was killed runs out by itself. It outlasts a snapshot, during which no timer fires. */
const LEASE_MS = 10 * 60_000;
const RENEWAL_MS = 60_000;

/** Every form, a page at a time. */
export function* formPages(catalog: Catalog): Generator<Form[]> {
  for (let after = 0; ; ) {
    const forms = catalog.forms.after(after, CONTENTS_PER_PAGE);
    const last = forms.at(-1);
    if (!last) return;
    yield forms;
    after = last.content.id;
  }
}

/** During `work`, deleted content is kept and garbage is not collected. Erasures go ahead all the same. */
export async function withLease<Result>(catalog: Catalog, work: () => Promise<Result>): Promise<Result> {
  const id = randomUUID();
  const extend = (ms: number): Promise<void> => catalog.write(() => catalog.upkeep.saveLease(id, Date.now() + ms));
  await extend(LEASE_MS);
  // One renewal that fails leaves time for several more.
  const timer = setInterval(() => extend(LEASE_MS).catch(() => {}), RENEWAL_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    await extend(0);
  }
}
