/** Shared commits that follow each other within this are one burst. */
const LULL_MS = 50;

/** A longer burst is the normal load, and the reconciler has to keep up with it. */
const LONGEST_BURST_MS = 3000;

/** Tells when clients are writing as fast as they can. Background work then waits a little, and leaves them the cores. */
export class Bursts {
  private startedAt = Number.NEGATIVE_INFINITY;
  private lastAt = Number.NEGATIVE_INFINITY;

  noteCommit(writes: number): void {
    if (writes < 2) return;
    const now = performance.now();
    if (now - this.lastAt > LULL_MS) this.startedAt = now;
    this.lastAt = now;
  }

  /** When the burst under way will be over if nothing more comes, on the clock of `performance.now`. */
  end(): number {
    return Math.min(this.lastAt + LULL_MS, this.startedAt + LONGEST_BURST_MS);
  }
}
