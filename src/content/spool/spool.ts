import { statfsSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type Block, matches } from '../../ipfs/block.ts';
import { mapAhead } from '../../util/map-ahead.ts';
import type { ByteRange } from '../byte-range.ts';
import { LEAF_SIZE, type Leaf, leavesIn } from '../unixfs/leaves.ts';
import type { Extent, SpoolCopy } from './extent.ts';
import { type OpenFile, SpoolFiles } from './files.ts';
import { SegmentWriter } from './segments.ts';

/** Bodies up to this size are gathered in memory and share a file. Larger ones stream into a file of their own. */
export const MAX_SHARED_BODY = 512 * 2 ** 10;

/** For those, and for the next writes of larger ones. Past it, as with many slow uploaders, bytes go to disk as they come. */
const GATHERING_BUDGET = 16 * 2 ** 20;

/** One live body keeps its whole segment on disk, so segments stay small, and smaller under a small limit. */
const MAX_SEGMENT_SIZE = 16 * 2 ** 20;
const MIN_SEGMENTS_IN_LIMIT = 8;

const WRITE_SIZE = 512 * 2 ** 10;

/** Left free for the catalog and for a node on the same disk, since the spool drains only while they can write. */
const DISK_HEADROOM = 8 * 2 ** 20;
const BYTES_BETWEEN_DISK_CHECKS = 2 ** 20;

export interface SpoolOptions {
  /** A third of the free disk if absent. */
  limit: number | undefined;
  /** The process that has locked the data folder. Commands that run beside it are guests. */
  owner: boolean;
  /** What the catalog knows of the spool. */
  index: { namesFile(file: string): boolean; spooledBytes(): number };
}

export const DISK_FULL = "The server's disk is full. Try again when its operator has made room.";

export class SpoolFullError extends Error {
  override readonly name = 'SpoolFullError';
}

/** Holds every upload on our own disk until the node has shown that it has it. Files are plain bytes with no format. */
export class Spool {
  /** Promised to bodies that are still arriving, and not yet on disk. */
  private reserved = 0;
  private gathering = 0;
  /** How much more may be reserved before the disk is looked at again. */
  private allowance = 0;
  /** Bodies that are on disk and about to get their row. */
  private readonly recording = new Set<Promise<unknown>>();
  private readonly segments: SegmentWriter;

  private constructor(
    private readonly files: SpoolFiles,
    readonly limit: number,
    private readonly options: SpoolOptions,
  ) {
    this.segments = new SegmentWriter(files, Math.min(MAX_SEGMENT_SIZE, limit / MIN_SEGMENTS_IN_LIMIT));
  }

  static async open(folder: string, options: SpoolOptions): Promise<Spool> {
    const files = new SpoolFiles(folder, (file) => options.index.namesFile(file), !options.owner);
    if (options.owner) await files.recover();
    // Only the owner makes the folder, and a guest may come first, as after a restore.
    const { bavail, bsize } = await statfs(folder).catch(() => statfs(dirname(folder)));
    return new Spool(files, options.limit ?? Math.floor((bavail * bsize + files.bytes) / 3), options);
  }

  static async holdsFiles(folder: string): Promise<boolean> {
    return (await SpoolFiles.list(folder)).length > 0;
  }

  isOverHalfFull(): boolean {
    // Only the catalog knows what guests have added.
    return Math.max(this.used(), this.options.index.spooledBytes()) > this.limit / 2;
  }

  /** Writes and syncs a body, then calls `record`. Unless that has the catalog name the extent, it is given up. */
  async write<Result>(
    chunks: AsyncIterable<Buffer>,
    size: number | undefined,
    record: (extent: Extent) => Promise<Result>,
  ): Promise<Result> {
    const isSmall = size !== undefined && size <= MAX_SHARED_BODY && this.gathering + size <= GATHERING_BUDGET;
    // The owner would not know that a guest's segment is still being filled.
    const isShared = isSmall && this.options.owner;
    const extent = await (isShared ? this.writeShared(chunks, size) : this.writeAlone(chunks, size ?? 0));
    const recorded = (async (): Promise<Result> => record(extent))().finally(() => this.files.release(extent.file));
    this.recording.add(recorded);
    return recorded.finally(() => this.recording.delete(recorded));
  }

  /** For a body that no row names: makes sure that its bytes do not live on in a file that it shares. */
  async wipe({ file, offset, size }: Extent): Promise<void> {
    if (size <= MAX_SHARED_BODY) await this.files.wipe(file, [{ start: offset, end: offset + size }]);
  }

  /** The same for all that shared files have kept of earlier bodies, since nothing records whose those were. */
  async wipeDeadStretches(liveExtentsIn: (file: string) => Extent[]): Promise<void> {
    const files = await SpoolFiles.list(this.files.folder);
    // After these two, a stretch of those files that has no row will never get one.
    await this.segments.close();
    await Promise.allSettled(this.recording);
    for (const file of files) {
      const live = liveExtentsIn(file);
      // A file without any row is removed whole, or is a large body that is still arriving.
      if (live.length > 0) await this.files.wipe(file, gapsAround(live));
    }
  }

  /** Keeps these extents on disk during `work`, even if the catalog lets go of them. */
  async keeping<Result>(extents: Extent[], work: () => Promise<Result>): Promise<Result> {
    for (const { file } of extents) this.files.hold(file);
    try {
      return await work();
    } finally {
      for (const { file } of extents) await this.files.release(file);
    }
  }

  /** One leaf of a spooled content, checked against its hash. */
  async readLeaf({ extents }: SpoolCopy, leaf: Leaf): Promise<Buffer> {
    const pieces = slice(extents, leaf.start, LEAF_SIZE);
    const bytes = Buffer.allocUnsafeSlow(pieces.reduce((sum, { size }) => sum + size, 0));
    let filled = 0;
    for (const piece of pieces) {
      await this.files.read(piece, bytes.subarray(filled));
      filled += piece.size;
    }
    if (!matches(leaf.cid, bytes)) throw new Error(`the spool file ${pieces[0]?.file} is damaged`);
    return bytes;
  }

  blocks(copy: SpoolCopy): AsyncGenerator<Block> {
    return mapAhead(leavesIn(copy.leaves), 1, async (leaf) => ({
      cid: leaf.cid,
      bytes: await this.readLeaf(copy, leaf),
    }));
  }

  /** Removes a file, unless the catalog still names it or it is in use. */
  collect(file: string): Promise<void> {
    return this.files.collect(file);
  }

  close(): Promise<void> {
    return this.segments.close();
  }

  private async writeShared(chunks: AsyncIterable<Buffer>, size: number): Promise<Extent> {
    this.reserve(size);
    this.gathering += size;
    try {
      const gathered: Buffer[] = [];
      let received = 0;
      for await (const chunk of chunks) {
        gathered.push(chunk);
        received += chunk.length;
      }
      return await this.segments.append(gathered, received);
    } finally {
      this.gathering -= size;
      this.reserved -= size;
    }
  }

  private async writeAlone(chunks: AsyncIterable<Buffer>, expectedSize: number): Promise<Extent> {
    let promised = this.reserve(expectedSize);
    let file: OpenFile | undefined;
    // One write is under way while the next piece arrives.
    let writing: Promise<void> = Promise.resolve();
    try {
      file = await this.files.create();
      for await (const pieces of this.inBatches(chunks)) {
        await writing;
        const size = pieces.reduce((sum, { length }) => sum + length, 0);
        if (size > promised) promised += this.reserve(size - promised);
        promised -= size;
        this.reserved -= size;
        // Emptied, or a stalled upload would keep its last batch alive.
        writing = file.append(pieces.splice(0));
        writing.catch(() => {});
      }
      await writing;
      await file.sync();
      await file.close();
      return { file: file.name, offset: 0, size: file.size };
    } catch (error) {
      await Promise.allSettled([writing.finally(() => file?.close())]);
      if (file) await this.files.release(file.name);
      throw error;
    } finally {
      this.reserved -= promised;
    }
  }

  private async *inBatches(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer[]> {
    let pieces: Buffer[] = [];
    let size = 0;
    try {
      for await (const chunk of chunks) {
        pieces.push(chunk);
        size += chunk.length;
        this.gathering += chunk.length;
        if (size < WRITE_SIZE && this.gathering <= GATHERING_BUDGET) continue;
        yield pieces;
        this.gathering -= size;
        pieces = [];
        size = 0;
      }
      yield pieces;
    } finally {
      this.gathering -= size;
    }
  }

  private used(): number {
    return (this.options.owner ? this.files.bytes : this.options.index.spooledBytes()) + this.reserved;
  }

  private reserve(size: number): number {
    if (size > this.limit) {
      throw new SpoolFullError(`This is larger than the whole spool (${this.limit} bytes). Have SPOOL_LIMIT raised.`);
    }
    if (this.used() + size > this.limit) {
      throw new SpoolFullError('Uploads that wait for the IPFS node have reached SPOOL_LIMIT. Try again later.');
    }
    if (size > this.allowance) this.checkDisk(size);
    else this.allowance -= size;
    this.reserved += size;
    return size;
  }

  private checkDisk(size: number): void {
    const { bavail, bsize } = statfsSync(this.files.folder);
    const spare = bavail * bsize - this.reserved - size - DISK_HEADROOM;
    this.allowance = Math.min(spare, BYTES_BETWEEN_DISK_CHECKS);
    if (spare < 0) throw new SpoolFullError(DISK_FULL);
  }
}

/** The parts of files that hold up to `size` bytes from `start` of the extents laid end to end. */
function slice(extents: Extent[], start: number, size: number): Extent[] {
  const pieces: Extent[] = [];
  let position = 0;
  for (const extent of extents) {
    const from = Math.max(start - position, 0);
    const to = Math.min(start + size - position, extent.size);
    if (from < to) pieces.push({ file: extent.file, offset: extent.offset + from, size: to - from });
    position += extent.size;
  }
  return pieces;
}

function gapsAround(ordered: Extent[]): ByteRange[] {
  const gaps: ByteRange[] = [];
  let start = 0;
  for (const { offset, size } of ordered) {
    if (offset > start) gaps.push({ start, end: offset });
    start = Math.max(start, offset + size);
  }
  return [...gaps, { start, end: Number.POSITIVE_INFINITY }];
}
