/** Upper bounds. Five seconds is all that Mastodon waits. */
export const DURATION_BOUNDS_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 5, 30];

export interface OperationStats {
  readonly byStatus: Map<number, number>;
  /** How many took no longer than each bound but longer than the one before. The last is for all the rest. */
  readonly byDuration: number[];
  seconds: number;
}

/** Requests since the start. Its size is bounded by the operation table, never by what clients send. */
export class RequestStats {
  readonly operations = new Map<string, OperationStats>();

  record(operation: string, status: number, seconds: number): void {
    let stats = this.operations.get(operation);
    if (!stats) {
      stats = { byStatus: new Map(), byDuration: new Array(DURATION_BOUNDS_SECONDS.length + 1).fill(0), seconds: 0 };
      this.operations.set(operation, stats);
    }
    let slot = 0;
    while (seconds > (DURATION_BOUNDS_SECONDS[slot] ?? Infinity)) slot++;
    stats.byDuration[slot] = (stats.byDuration[slot] ?? 0) + 1;
    stats.byStatus.set(status, (stats.byStatus.get(status) ?? 0) + 1);
    stats.seconds += seconds;
  }
}
