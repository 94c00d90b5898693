import { type FileHandle, open } from 'node:fs/promises';
import { createDecoder } from '@ipld/car/decoder';
import type { CID } from 'multiformats/cid';
import { MAX_BLOCK_SIZE, matches } from '../ipfs/block.ts';
import { asBuffer } from '../util/buffers.ts';
import { messageOf } from '../util/errors.ts';
import { BadTreeError } from './unixfs/read.ts';

/** The index is in memory. */
const MAX_BLOCKS = 500_000;

/** A CAR file of either version, with its blocks in any order. */
export class CarFile {
  roots: CID[] = [];
  private readonly index = new Map<string, { blockOffset: number; blockLength: number }>();

  private constructor(private readonly handle: FileHandle) {}

  static async open(path: string, signal: AbortSignal): Promise<CarFile> {
    const car = new CarFile(await open(path));
    try {
      await car.scan(signal);
      return car;
    } catch (error) {
      await car.close();
      signal.throwIfAborted();
      throw error instanceof BadTreeError
        ? error
        : new BadTreeError(`it is not a whole CAR file (${messageOf(error)})`);
    }
  }

  /** Checked against its CID. */
  async block(cid: CID): Promise<Buffer> {
    const place = this.index.get(keyOf(cid));
    if (!place) throw new BadTreeError(`the CAR is incomplete: it lacks the block ${cid}`);
    const bytes = await this.read(place.blockOffset, place.blockLength);
    if (bytes.length < place.blockLength) throw new BadTreeError(`the CAR is incomplete: it ends within ${cid}`);
    if (!matches(cid, bytes)) throw new BadTreeError(`the block ${cid} does not match its CID`);
    return bytes;
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  /** The library's own readers would buffer whatever length a damaged file claims. */
  private async scan(signal: AbortSignal): Promise<void> {
    const reader = {
      pos: 0,
      upTo: (length: number): Promise<Buffer> => this.read(reader.pos, length),
      async exactly(length: number, seek = false): Promise<Buffer> {
        const bytes = await reader.upTo(length);
        if (bytes.length < length) throw new Error('it ends too soon');
        if (seek) reader.seek(length);
        return bytes;
      },
      seek(length: number): void {
        reader.pos += length;
      },
    };
    const decoder = createDecoder(reader);
    this.roots = (await decoder.header()).roots;
    for await (const { cid, blockOffset, blockLength } of decoder.blocksIndex()) {
      signal.throwIfAborted();
      if (blockLength < 0) throw new Error(`${cid} has no length`);
      if (blockLength > MAX_BLOCK_SIZE) throw new BadTreeError(`the block ${cid} is too large: 2 MiB is the limit`);
      this.index.set(keyOf(cid), { blockOffset, blockLength });
      if (this.index.size > MAX_BLOCKS) throw new BadTreeError(`it is too large: ${MAX_BLOCKS} blocks are the limit`);
    }
  }

  private async read(position: number, length: number): Promise<Buffer> {
    if (length > MAX_BLOCK_SIZE) throw new Error('it has a header of over 2 MiB');
    const { buffer, bytesRead } = await this.handle.read(Buffer.allocUnsafe(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  }
}

/** A block is the same under either version of its CID. */
function keyOf({ multihash }: CID): string {
  return asBuffer(multihash.bytes).toString('latin1');
}
