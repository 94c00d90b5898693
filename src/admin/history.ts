import type { Step, Timeline } from './console/protocol.ts';

const SAMPLE_MS = 60_000;
/** A day. */
const MAX_SAMPLES = 1440;
/** As many columns as a phone can show. */
const MAX_STEPS = 48;

/** Traffic since the start, and the backlog now. */
export type Sample = Omit<Step, 'endsAt'>;

/** The last day's traffic and backlog, for the console's charts. It is kept in memory only. */
export class History {
  private readonly past: Step[] = [];
  private previous: Sample = { served: 0, redirected: 0, backlog: 0 };

  constructor(private readonly sample: () => Sample) {}

  start(onError: (error: unknown) => void): NodeJS.Timeout {
    return setInterval(() => {
      try {
        const now = this.sample();
        if (this.past.push(this.stepTo(now)) > MAX_SAMPLES) this.past.shift();
        this.previous = now;
      } catch (error) {
        onError(error);
      }
    }, SAMPLE_MS).unref();
  }

  timeline(): Timeline {
    const all = [...this.past, this.stepTo(this.sample())].slice(-MAX_SAMPLES);
    const width = Math.ceil(all.length / MAX_STEPS);
    const steps = Array.from({ length: Math.ceil(all.length / width) }, (_, index) =>
      all.slice(index * width, (index + 1) * width).reduce(merge),
    );
    return { steps, stepSeconds: (width * SAMPLE_MS) / 1000 };
  }

  private stepTo({ served, redirected, backlog }: Sample): Step {
    const { previous } = this;
    return {
      endsAt: Date.now(),
      served: served - previous.served,
      redirected: redirected - previous.redirected,
      backlog,
    };
  }
}

function merge(earlier: Step, later: Step): Step {
  return {
    endsAt: later.endsAt,
    served: earlier.served + later.served,
    redirected: earlier.redirected + later.redirected,
    backlog: Math.max(earlier.backlog, later.backlog),
  };
}
