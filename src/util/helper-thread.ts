import { availableParallelism } from 'node:os';
import { parentPort, Worker } from 'node:worker_threads';
import { asBuffer, noteBuffers } from './buffers.ts';
import { messageOf } from './errors.ts';

/** A computation with no effects. */
export type Task = (bytes: Buffer) => Buffer;

interface Order {
  id: number;
  bytes: Uint8Array<ArrayBuffer>;
}

/** Without a result if the task failed. */
interface Reply {
  id: number;
  result?: Uint8Array;
}

/** A task that takes this much of a second is worth the memory of a thread, about 10 MB. */
const BUSY_MS_PER_SECOND = 50;
const IDLE_STOP_MS = 5000;

/** With more than this waiting, the thread is the slower of the two. */
const MAX_WAITING_BYTES = 4 * 2 ** 20;

/** Its garbage is buffers, which take no room there. */
const YOUNG_GENERATION_MIB = 2;

/**
 * Runs a task on a second core while there is much of it, and otherwise on the spot. Whatever fails on the thread is done
 * again on the spot, so callers get the same results and the same errors either way.
 */
export class HelperThread {
  private worker: Worker | undefined;
  private isReady = false;
  private mayStart = availableParallelism() > 1;
  private lastId = 0;
  /** In the order that the thread answers. */
  private readonly waiting: { id: number; resolve: (result: Uint8Array | undefined) => void }[] = [];
  private waitingBytes = 0;
  private second = { start: 0, busyMs: 0 };
  private idleTimer: NodeJS.Timeout | undefined;

  /** `module` calls `serveTask` with the same task. */
  constructor(
    private readonly task: Task,
    private readonly module: URL,
  ) {}

  /** Gives the task a copy of the pieces, end to end. */
  async run(pieces: readonly Buffer[]): Promise<Buffer> {
    if (this.isReady && this.waitingBytes < MAX_WAITING_BYTES) {
      const result = await this.send({ id: ++this.lastId, bytes: join(pieces) });
      if (result) return asBuffer(result);
    }
    const startedAt = performance.now();
    const result = this.task(join(pieces));
    this.noteWork(startedAt);
    return result;
  }

  private async send(order: Order): Promise<Uint8Array | undefined> {
    const { length, buffer } = order.bytes;
    this.worker?.postMessage(order, [buffer]);
    this.waitingBytes += length;
    const result = await new Promise<Uint8Array | undefined>((resolve) => {
      if (this.waiting.push({ id: order.id, resolve }) === 1) this.worker?.ref();
    });
    this.waitingBytes -= length;
    return result;
  }

  private noteWork(startedAt: number): void {
    if (startedAt - this.second.start > 1000) this.second = { start: startedAt, busyMs: 0 };
    this.second.busyMs += performance.now() - startedAt;
    if (this.second.busyMs >= BUSY_MS_PER_SECOND && this.mayStart && !this.worker) this.start();
  }

  private start(): void {
    try {
      // Without this process's flags and variables, whose preloaded modules expect to be on the main thread.
      const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_GENERATION_MIB };
      this.worker = new Worker(this.module, { execArgv: [], env: {}, resourceLimits })
        .on('message', (reply) => this.receive(reply))
        .on('messageerror', (error) => this.giveUp(error))
        .on('error', (error) => this.giveUp(error))
        .on('exit', () => this.forget());
    } catch (error) {
      this.giveUp(error);
    }
  }

  /** The first message only says that the thread is there. */
  private receive(reply: Reply | undefined): void {
    // One upload must never get another's digests.
    if (reply?.id !== this.waiting[0]?.id) {
      this.giveUp(new Error('it answered out of turn'));
      return;
    }
    this.isReady = this.mayStart;
    this.waiting.shift()?.resolve(reply?.result);
    if (this.waiting.length > 0) return;
    this.worker?.unref();
    this.idleTimer = this.idleTimer?.refresh() ?? setTimeout(() => this.stopIfIdle(), IDLE_STOP_MS).unref();
  }

  private stopIfIdle(): void {
    if (this.waiting.length === 0) this.stop();
  }

  private stop(): void {
    this.isReady = false;
    void this.worker?.terminate();
  }

  private giveUp(error: unknown): void {
    if (!this.mayStart) return;
    this.mayStart = false;
    this.stop();
    process.emitWarning(`Going on with one thread, because the second failed: ${messageOf(error)}`);
  }

  private forget(): void {
    this.worker = undefined;
    this.isReady = false;
    for (const { resolve } of this.waiting.splice(0)) resolve(undefined);
  }
}

/** The thread's side. */
export function serveTask(task: Task): void {
  const port = parentPort;
  if (!port) throw new Error('this module is for a worker thread');
  port.on('message', ({ id, bytes }: Order) => {
    noteBuffers(bytes.length);
    try {
      // A copy, since a message takes along all the memory that a buffer lies in.
      port.postMessage({ id, result: new Uint8Array(task(asBuffer(bytes))) });
    } catch {
      port.postMessage({ id });
    }
  });
  port.on('messageerror', (error) => {
    throw error;
  });
  port.postMessage(undefined);
}

/** Unlike `Buffer.concat`, never in memory that other buffers share. */
function join(pieces: readonly Buffer[]): Buffer<ArrayBuffer> {
  const bytes = Buffer.allocUnsafeSlow(pieces.reduce((sum, { length }) => sum + length, 0));
  noteBuffers(bytes.length);
  let filled = 0;
  for (const piece of pieces) filled += piece.copy(bytes, filled);
  return bytes;
}
