import type { Settings } from '../../config/settings.ts';
import { waitUntil, withReconciler } from '../with-store.ts';

const PATIENCE_MS = 10 * 60_000;

export function gc(settings: Settings): Promise<void> {
  return withReconciler(settings, async ({ catalog }) => {
    await catalog.write(() => catalog.identity.requestCollection());
    await waitUntil(() => !catalog.identity.garbage().requested, PATIENCE_MS, 'The garbage collection');
    console.log("Collected the node's garbage.");
  });
}
