/** The kernel copies this much in a few milliseconds. */
const BYTES_PER_TURN = 8 * 2 ** 20;

/** Thumbnails and avatars do not queue behind videos. */
const SMALLEST_PACED = 128 * 2 ** 10;

/**
 * Spreads large writes to sockets over turns of the event loop, in order. When thousands wait for one block, to send it
 * to all at once would take a second, and an upload needs several turns.
 */
export class Pacing {
  private spent = 0;
  /** At most one for each download. */
  private readonly queue: { bytes: number; resolve: () => void }[] = [];

  /** Nothing if the bytes may be written now. */
  delayFor(bytes: number): Promise<void> | undefined {
    if (bytes < SMALLEST_PACED) return undefined;
    if (this.spent >= BYTES_PER_TURN) return new Promise((resolve) => this.queue.push({ bytes, resolve }));
    this.spend(bytes);
    return undefined;
  }

  private spend(bytes: number): void {
    if (this.spent === 0) setImmediate(() => this.startTurn());
    this.spent += bytes;
  }

  private startTurn(): void {
    this.spent = 0;
    while (this.spent < BYTES_PER_TURN) {
      const next = this.queue.shift();
      if (!next) return;
      this.spend(next.bytes);
      next.resolve();
    }
  }
}
