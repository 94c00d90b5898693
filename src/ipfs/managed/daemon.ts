import { rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../config/logger.ts';
import { messageOf, OperatorError } from '../../util/errors.ts';
import type { RpcEndpoint } from '../rpc.ts';
import { type Child, startChild } from './child.ts';
import { probeRpc } from './endpoints.ts';
import { kuboEnvironment, resetMfs } from './repo.ts';

/** Room for a large repo on a slow disk, or its migration to a newer Kubo. */
const START_TIMEOUT_MS = 10 * 60_000;
/** After a kill -9 of ours, the old daemon holds the repo for as long as its watchdog lets it shut down. */
const LOCK_WAIT_MS = 15_000;
const LOCK_RETRY_MS = 200;

const FIRST_RESTART_DELAY_MS = 250;
const MAX_RESTART_DELAY_MS = 30_000;
/** A daemon that ran this long was healthy, so its restart is quick again. */
const STABLE_AFTER_MS = 60_000;

const READY_LINE = 'Daemon is ready';
const LOCKED = /someone else has the lock|already locked|daemon is running/;
const PORT_TAKEN = /address already in use|cannot assign requested address/;
const DAMAGED_MFS = /failed to initialize MFS root|error loading filesroot.*(not found|could not find)/;
const COMPLAINT = /\t(ERROR|FATAL)\t|^(Error|panic|fatal error):/;

export interface DaemonOptions {
  kubo: string;
  repo: string;
  offline: boolean;
  rpc: RpcEndpoint;
  log: Logger;
}

/** Resolves once the daemon answers, and from then on restarts it whenever it dies. A first start that fails throws. */
export async function superviseDaemon(options: DaemonOptions): Promise<{ stop(): Promise<void> }> {
  const stopping = new AbortController();
  const first = await launchWhenUnlocked(options, stopping.signal);
  const supervising = keepRunning(first, options, stopping.signal);
  return {
    stop(): Promise<void> {
      stopping.abort();
      return supervising;
    },
  };
}

async function keepRunning(first: Child, options: DaemonOptions, stopping: AbortSignal): Promise<void> {
  const { log } = options;
  let daemon = first;
  let delay = FIRST_RESTART_DELAY_MS;

  while (true) {
    const since = performance.now();
    const { report } = await daemon.exited;
    if (stopping.aborted) return;
    if (performance.now() - since > STABLE_AFTER_MS) delay = FIRST_RESTART_DELAY_MS;
    log.error(`Kubo ended and will be restarted: ${report}`);

    while (true) {
      try {
        await sleep(delay, undefined, { signal: stopping });
        delay = Math.min(delay * 2, MAX_RESTART_DELAY_MS);
        daemon = await launch(options, stopping);
        break;
      } catch (error) {
        if (stopping.aborted) return;
        log.error(messageOf(error));
      }
    }
    log.info('Kubo is running again');
  }
}

async function launchWhenUnlocked(options: DaemonOptions, stopping: AbortSignal): Promise<Child> {
  const deadline = performance.now() + LOCK_WAIT_MS;
  while (true) {
    try {
      return await launch(options, stopping);
    } catch (error) {
      if (!LOCKED.test(messageOf(error)) || performance.now() > deadline) throw error;
      await sleep(LOCK_RETRY_MS);
    }
  }
}

/** Gives a daemon that answers and that `stopping` stops, or throws and leaves none. */
async function launch(options: DaemonOptions, stopping: AbortSignal): Promise<Child> {
  try {
    return await launchAsItIs(options, stopping);
  } catch (error) {
    if (!DAMAGED_MFS.test(messageOf(error))) throw error;
    const { kubo, repo, log } = options;
    log.warn("The root of our node's file tree is damaged. Starting with an empty one, and building the mirror again");
    if (!(await resetMfs(kubo, repo))) throw error;
    return launchAsItIs(options, stopping);
  }
}

async function launchAsItIs({ kubo, repo, offline, rpc, log }: DaemonOptions, stopping: AbortSignal): Promise<Child> {
  // A killed daemon leaves its socket behind, and Kubo would not listen over it.
  if (rpc.address.socketPath) await rm(rpc.address.socketPath, { force: true });
  stopping.throwIfAborted();

  // Its own word comes first: a probe alone might be answered by a predecessor that is still shutting down.
  let announce: () => void;
  const announced = new Promise<void>((resolve) => {
    announce = resolve;
  });
  const daemon = startChild(kubo, ['daemon', '--migrate', ...(offline ? ['--offline'] : [])], {
    env: kuboEnvironment(repo),
    onLine(line) {
      if (line === READY_LINE) announce();
      log[COMPLAINT.test(line) && !LOCKED.test(line) ? 'warn' : 'debug'](`Kubo: ${line}`);
    },
  });
  stopping.addEventListener('abort', daemon.stop);
  const exited = daemon.exited.finally(() => stopping.removeEventListener('abort', daemon.stop));

  const timer = setTimeout(daemon.stop, START_TIMEOUT_MS);
  const failure = await Promise.race([
    announced.then(() => probeRpc(rpc)).catch(messageOf),
    exited.then(({ report }) => report),
  ]);
  clearTimeout(timer);
  if (failure === undefined) return daemon;

  await daemon.stop();
  throw new OperatorError(`Kubo did not start on ${repo}: ${failure}\n${adviceFor(failure)}`);
}

function adviceFor(failure: string): string {
  if (LOCKED.test(failure)) return 'Stop the other Kubo that is using this repo.';
  if (PORT_TAKEN.test(failure)) return 'Free that address, or give NODE_GATEWAY another if it is that one.';
  return 'LOG_LEVEL=debug shows all of its output.';
}
