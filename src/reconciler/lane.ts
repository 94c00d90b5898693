import { setTimeout as sleep } from 'node:timers/promises';
import { NodeUnavailableError } from '../ipfs/errors.ts';
import { messageOf } from '../util/errors.ts';
import type { Bursts } from './bursts.ts';
import { type Context, type Job, retryDelay } from './context.ts';
import { OutageError } from './node-watch.ts';

/** How soon work is noticed that falls due with time, or that a command beside the server has recorded. */
const TICK_MS = 1000;

/** Every commit wakes every lane. One that found nothing to do rests this long, so that writes do not pay for its queries. */
const REST_MS = 25;

interface Turn {
  name: string;
  job: Job;
  failures: number;
  retryAt: number;
}

/** Runs jobs one at a time and in turn, so that they need no locks among themselves and none can starve another. */
export class Lane {
  private readonly turns: Turn[];
  private readonly context: Context;
  private readonly running: Promise<void>;
  private isStopping = false;
  private restUntil = 0;
  private nextRoundAt = 0;
  /** Set while the lane sleeps. */
  private alarm: { timer: NodeJS.Timeout; ring: () => void } | undefined;

  constructor(
    context: Omit<Context, 'wakeIn'>,
    private readonly bursts: Bursts,
    jobs: Record<string, Job>,
  ) {
    this.turns = Object.entries(jobs).map(([name, job]) => ({ name, job, failures: 0, retryAt: 0 }));
    this.context = { ...context, wakeIn: (ms) => this.wakeAt(performance.now() + ms) };
    this.running = this.run();
  }

  wake(): void {
    this.wakeAt(this.restUntil);
  }

  /** Resolves when the step under way has ended. */
  stop(): Promise<void> {
    this.isStopping = true;
    this.wakeAt(0);
    return this.running;
  }

  private wakeAt(time: number): void {
    if (time >= this.nextRoundAt) return;
    this.nextRoundAt = time;
    if (this.alarm) this.setAlarm(this.alarm.ring);
  }

  private async run(): Promise<void> {
    while (!this.isStopping) {
      await this.giveWay();
      this.restUntil = performance.now() + REST_MS;
      this.nextRoundAt = performance.now() + TICK_MS;
      let didWork = false;
      for (const turn of this.turns) if (!this.isStopping && (await this.take(turn))) didWork = true;
      if (!didWork) await new Promise<void>((ring) => this.setAlarm(ring));
      this.alarm = undefined;
    }
  }

  private async giveWay(): Promise<void> {
    const { spool } = this.context.store;
    while (performance.now() < this.bursts.end() && !this.isStopping && !spool.isOverHalfFull()) {
      await sleep(this.bursts.end() - performance.now());
    }
  }

  private async take(turn: Turn): Promise<boolean> {
    if (Date.now() < turn.retryAt) return false;
    try {
      const didWork = await turn.job(this.context);
      turn.failures = 0;
      return didWork;
    } catch (error) {
      if (this.isStopping) return false;
      // An outage is reported once, by the watch, and is asked about often so that its end is noticed soon.
      const isOutage =
        error instanceof OutageError || (error instanceof NodeUnavailableError && !(await this.isNodeThere()));
      turn.retryAt = Date.now() + (isOutage ? TICK_MS / 2 : retryDelay(++turn.failures));
      if (!isOutage)
        this.context.log.error(
          { job: turn.name },
          `Background work failed, and will be tried again: ${messageOf(error)}`,
        );
      return false;
    }
  }

  private isNodeThere(): Promise<boolean> {
    return this.context.node.confirm().then(
      () => true,
      () => false,
    );
  }

  private setAlarm(ring: () => void): void {
    clearTimeout(this.alarm?.timer);
    this.alarm = { timer: setTimeout(ring, Math.max(this.nextRoundAt - performance.now(), 0)), ring };
  }
}
