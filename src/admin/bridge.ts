import type { HealthOptions } from '../server/health.ts';
import type { RunningServer } from '../server/server.ts';
import type { KeyPair } from '../store/key-pair.ts';

/** The running bridge, as the admin port sees it. */
export interface Bridge extends HealthOptions {
  readonly server: RunningServer;
  /** What the console is opened with. ALLOW_ANONYMOUS does not open it, so without a key it stays shut. */
  readonly rootKey: KeyPair | undefined;
}
