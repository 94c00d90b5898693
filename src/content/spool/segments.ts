import type { Extent } from './extent.ts';
import type { OpenFile, SpoolFiles } from './files.ts';

/** A file cannot be removed while it is open for more, so a quiet spool closes its last one. */
const IDLE_CLOSE_MS = 1000;

interface Append {
  chunks: Buffer[];
  size: number;
  resolve(extent: Extent): void;
  reject(error: unknown): void;
}

/** Appends small bodies to a shared file, so that those that arrive together cost one write and one fsync. */
export class SegmentWriter {
  private queue: Append[] = [];
  private segment: OpenFile | undefined;
  private draining: Promise<void> | undefined;
  private readonly idleTimer = setTimeout(() => void this.close(), IDLE_CLOSE_MS).unref();

  constructor(
    private readonly files: SpoolFiles,
    private readonly segmentSize: number,
  ) {}

  /** Resolves when the bytes are on disk. The caller must release the extent's file. */
  append(chunks: Buffer[], size: number): Promise<Extent> {
    return new Promise((resolve, reject) => {
      this.queue.push({ chunks, size, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  /** Ends the present segment. The next append starts another. */
  async close(): Promise<void> {
    while (this.draining) await this.draining;
    await this.closeSegment();
  }

  private async drain(): Promise<void> {
    while (this.queue.length > 0) {
      const batch = this.queue;
      this.queue = [];
      try {
        await this.write(batch);
      } catch (error) {
        // After a failed fsync the kernel may have dropped the pages and would call the next one a success.
        await this.closeSegment();
        for (const { reject } of batch) reject(error);
      }
    }
    this.draining = undefined;
    this.idleTimer.refresh();
  }

  private async write(batch: Append[]): Promise<void> {
    if (this.segment && this.segment.size >= this.segmentSize) await this.closeSegment();
    this.segment ??= await this.files.create();
    const { segment } = this;
    let offset = segment.size;
    await segment.append(batch.flatMap(({ chunks }) => chunks));
    await segment.sync();
    for (const { size, resolve } of batch) {
      this.files.hold(segment.name);
      resolve({ file: segment.name, offset, size });
      offset += size;
    }
  }

  private async closeSegment(): Promise<void> {
    const { segment } = this;
    if (!segment) return;
    this.segment = undefined;
    // All that was answered for is synced already, so a failure to close loses nothing.
    await segment.close().catch(() => {});
    await this.files.release(segment.name);
  }
}
