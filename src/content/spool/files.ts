import { randomBytes } from 'node:crypto';
import { type FileHandle, mkdir, open, readdir, stat, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../../util/errors.ts';
import { flush } from '../../util/files.ts';
import { readInto } from '../../util/read-file.ts';
import type { ByteRange } from '../byte-range.ts';
import type { Extent } from './extent.ts';

const FILE_NAME = /^(guest-)?[0-9a-f]{24}$/;

/** A guest's file that no row names may be just about to get one, so it is a leftover only once this old. */
const GUEST_GRACE_MS = 24 * 3_600_000;

const WIPE_SIZE = 2 ** 20;

/** A spool file that is being written, from its start onwards. */
export class OpenFile {
  size = 0;
  private isListed = false;

  constructor(
    readonly name: string,
    private readonly handle: FileHandle,
    private readonly files: SpoolFiles,
  ) {}

  async append(chunks: Buffer[]): Promise<void> {
    // A disk that fills up midway gives a short write, and its error only to the next one.
    for (let rest = chunks.filter((chunk) => chunk.length > 0); rest.length > 0; ) {
      const { bytesWritten } = await this.handle.writev(rest, this.size);
      this.size += bytesWritten;
      this.files.count(this.name, bytesWritten);
      rest = skip(rest, bytesWritten);
    }
  }

  /** Makes what was appended survive a power cut. The first time, that includes the file's entry in the folder. */
  async sync(): Promise<void> {
    await Promise.all([this.handle.datasync(), this.isListed || flush(this.files.folder)]);
    this.isListed = true;
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

/** The spool's folder. A file lives for as long as the catalog names it or this process holds it. */
export class SpoolFiles {
  /** On disk, dead stretches of shared files included. Files that guests have added since the start are not. */
  bytes = 0;
  private readonly sizes = new Map<string, number>();
  private readonly holds = new Map<string, number>();

  constructor(
    readonly folder: string,
    private readonly isNamed: (file: string) => boolean,
    private readonly isGuest: boolean,
  ) {}

  static async list(folder: string): Promise<string[]> {
    const names = (await readdir(folder).catch(ignoreMissing)) ?? [];
    return names.filter((name) => FILE_NAME.test(name));
  }

  /** Counts what is there, and removes what a crash left unnamed. */
  async recover(): Promise<void> {
    if (await mkdir(this.folder, { recursive: true, mode: 0o700 })) await flush(dirname(this.folder));
    for (const file of await SpoolFiles.list(this.folder)) {
      const { size = 0, mtimeMs = 0 } = (await stat(join(this.folder, file)).catch(ignoreMissing)) ?? {};
      this.count(file, size);
      if (!file.startsWith('guest-') || mtimeMs < Date.now() - GUEST_GRACE_MS) await this.collect(file);
    }
  }

  count(file: string, bytes: number): void {
    this.sizes.set(file, (this.sizes.get(file) ?? 0) + bytes);
    this.bytes += bytes;
  }

  /** The new file is held once. */
  async create(): Promise<OpenFile> {
    const name = (this.isGuest ? 'guest-' : '') + randomBytes(12).toString('hex');
    const handle = await open(join(this.folder, name), 'wx', 0o600);
    this.hold(name);
    return new OpenFile(name, handle, this);
  }

  /** Fills `target` from the start of the extent. */
  async read({ file, offset, size }: Extent, target: Buffer): Promise<void> {
    const bytesRead = await readInto(join(this.folder, file), offset, target.subarray(0, size));
    if (bytesRead < size) throw new Error(`the spool file ${file} is cut short`);
  }

  /** Overwrites stretches of one file with zeros, durably. `end` may lie past the file's. */
  async wipe(file: string, stretches: ByteRange[]): Promise<void> {
    const handle = await open(join(this.folder, file), 'r+').catch(ignoreMissing);
    if (!handle) return;
    try {
      const { size } = await handle.stat();
      for (const stretch of stretches) {
        const end = Math.min(stretch.end, size);
        for (let at = stretch.start; at < end; ) {
          const zeros = Buffer.alloc(Math.min(end - at, WIPE_SIZE));
          at += (await handle.write(zeros, 0, zeros.length, at)).bytesWritten;
        }
      }
      await handle.datasync();
    } finally {
      await handle.close();
    }
  }

  hold(file: string): void {
    this.holds.set(file, (this.holds.get(file) ?? 0) + 1);
  }

  /** Never fails, since its caller's own outcome is settled. A file that stays is met again at the next start. */
  async release(file: string): Promise<void> {
    const holds = (this.holds.get(file) ?? 1) - 1;
    if (holds > 0) {
      this.holds.set(file, holds);
      return;
    }
    this.holds.delete(file);
    await this.collect(file).catch(() => {});
  }

  /** Removes the file if nothing needs it. */
  async collect(file: string): Promise<void> {
    if (this.holds.has(file) || this.isNamed(file)) return;
    await unlink(join(this.folder, file)).catch(ignoreMissing);
    this.bytes -= this.sizes.get(file) ?? 0;
    this.sizes.delete(file);
  }
}

function ignoreMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}

function skip(chunks: Buffer[], bytes: number): Buffer[] {
  let ahead = bytes;
  return chunks.flatMap((chunk) => {
    ahead -= chunk.length;
    return ahead >= 0 ? [] : [chunk.subarray(Math.max(chunk.length + ahead, 0))];
  });
}
