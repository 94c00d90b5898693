import { StoreError } from './errors.ts';

export const LONGEST_WAIT_MS = 30_000;

/** Who waits. A fetch without one is never turned away. */
export interface Waiter {
  /** A download that has begun can no longer be told to try later. */
  readonly hasBegun: boolean;
  /** Calls `listener` if the client hangs up, until the function that it returns is called. */
  onLeave(listener: () => void): () => void;
}

export class ClientLeftError extends Error {
  override readonly name = 'ClientLeftError';
}

interface Turn<Result> {
  fetch(): Promise<Result>;
  readonly waiters: Set<(result: Promise<Result>) => void>;
}

/** Lets so many fetches run and so many wait, in order. Those who wait for the same thing share one turn. */
export class Throttle<Result> {
  private running = 0;
  private readonly queue = new Map<string, Turn<Result>>();

  constructor(
    private readonly places: number,
    private readonly queueLimit: number,
  ) {}

  /** Whether work that nobody waits for yet would be in nobody's way. */
  get isQuiet(): boolean {
    return this.running < this.places / 2;
  }

  run(key: string, fetch: () => Promise<Result>, waiter?: Waiter): Promise<Result> {
    if (this.running < this.places) return this.start(fetch);
    const mayRefuse = waiter !== undefined && !waiter.hasBegun;
    if (mayRefuse && this.queue.size >= this.queueLimit && !this.queue.has(key)) return Promise.reject(busy());

    const turn = this.queue.get(key) ?? { fetch, waiters: new Set() };
    this.queue.set(key, turn);
    return new Promise((resolve) => {
      const settle = (result: Promise<Result>): void => {
        clearTimeout(timer);
        stopListening?.();
        resolve(result);
      };
      const giveUp = (error: Error): void => {
        if (!turn.waiters.delete(settle)) return;
        if (turn.waiters.size === 0) this.queue.delete(key);
        settle(Promise.reject(error));
      };
      turn.waiters.add(settle);
      const timer = mayRefuse ? setTimeout(() => giveUp(busy()), LONGEST_WAIT_MS) : undefined;
      const stopListening = waiter?.onLeave(() => giveUp(new ClientLeftError()));
    });
  }

  private async start(fetch: () => Promise<Result>): Promise<Result> {
    this.running++;
    try {
      return await fetch();
    } finally {
      this.running--;
      this.startNext();
    }
  }

  private startNext(): void {
    const [next] = this.queue;
    if (!next) return;
    const [key, { fetch, waiters }] = next;
    this.queue.delete(key);
    const result = this.start(fetch);
    for (const settle of waiters) settle(result);
    waiters.clear();
  }
}

function busy(): StoreError {
  return new StoreError(
    'busy',
    'More requests wait for the IPFS node than THROTTLE_MULTIPLIER allows. Try again later.',
  );
}
