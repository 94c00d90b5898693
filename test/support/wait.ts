import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 25;

/** Polls until the condition gives something truthy, and returns that. A condition that throws is not met yet. */
export async function until<T>(condition: () => T | Promise<T>, { timeout = 60_000 } = {}) {
  const deadline = Date.now() + timeout;
  let cause: unknown;
  do {
    try {
      const value = await condition();
      if (value) return value;
      cause = undefined;
    } catch (error) {
      cause = error;
    }
    await sleep(POLL_MS);
  } while (Date.now() < deadline);
  throw new Error(`Still not true after ${timeout} ms: ${condition}`, { cause });
}
