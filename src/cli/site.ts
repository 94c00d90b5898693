import type { Settings } from '../config/settings.ts';
import { NodeRefusalError, NodeUnavailableError } from '../ipfs/errors.ts';
import type { Site } from '../maintenance/site.ts';
import { pinningFor } from '../reconciler/reconciler.ts';
import { OperatorError } from '../util/errors.ts';
import { Progress } from './report/output.ts';
import type { StoreWork } from './with-store.ts';

/** The exit code for damage, which a script can tell from a command that could not run. */
export const EXIT_DAMAGE = 2;

/** Fits maintenance work to `withNode` or `withReconciler`, with its progress shown. */
export function onSite<Result>(settings: Settings, work: (site: Site) => Promise<Result>): StoreWork<Result> {
  return async (store, kubo) => {
    const progress = new Progress();
    const pinning = pinningFor(kubo, settings);
    try {
      const { catalog } = store;
      return await work({ store, catalog, kubo, pinning, settings, progress: progress.show.bind(progress) });
    } catch (error) {
      if (!(error instanceof NodeUnavailableError || error instanceof NodeRefusalError)) throw error;
      throw new OperatorError(`The IPFS node failed: ${error.message}. See that it runs, and repeat this command.`);
    } finally {
      progress.end();
    }
  };
}
