import type { Catalog } from '../catalog/catalog.ts';
import type { Form } from '../catalog/forms.ts';
import type { Logger } from '../config/logger.ts';
import type { Settings } from '../config/settings.ts';
import type { Kubo } from '../ipfs/kubo.ts';
import type { Pinning } from '../ipfs/pinning.ts';
import type { Store } from '../store/store.ts';
import { messageOf } from '../util/errors.ts';
import type { NodeWatch } from './node-watch.ts';

export interface Context {
  store: Store;
  catalog: Catalog;
  kubo: Kubo;
  pinning: Pinning;
  node: NodeWatch;
  /** Our own node fsyncs its blocks. Of any other we must assume that it does not. */
  isOwnNode: boolean;
  settings: Settings;
  log: Logger;
  /** For work that falls due before the next tick. */
  wakeIn(ms: number): void;
}

/** Does one bounded step of one kind of work, and resolves to whether there was any. A crash at any point is safe. */
export type Job = (context: Context) => Promise<boolean>;

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 60_000;

export function retryDelay(failures: number): number {
  return Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), LONGEST_RETRY_MS);
}

/**
 * Lets other work pass forms that failed. If it is the node that has gone, this throws instead: an outage says nothing
 * about the forms that happened to meet it.
 */
export async function setAside(context: Context, forms: Form[], doing: string, error: unknown): Promise<void> {
  const { catalog, node, log } = context;
  await node.confirm();
  log.warn(
    { contents: forms.length, first: forms[0]?.content.cid },
    `Could not ${doing}, and will try again: ${messageOf(error)}`,
  );
  await catalog.write(() => {
    for (const form of forms)
      catalog.forms.postpone(form, Date.now() + retryDelay(form.failures + 1), form.failures + 1);
  });
}
