import { randomBytes } from 'node:crypto';
import { type FileHandle, open, readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { varint } from 'multiformats';
import { CID } from 'multiformats/cid';
import type { IndexedEntry, PackEntry } from '../../catalog/pack-index.ts';
import type { BlockSource } from '../../content/unixfs/read.ts';
import { type Block, matches } from '../../ipfs/block.ts';
import { encodeSections, ROOTLESS_HEADER } from '../../ipfs/car.ts';
import { codeOf, messageOf } from '../../util/errors.ts';
import { moveIntoPlace, writeFileDurably } from '../../util/files.ts';
import { BadCopyError } from '../check/sources.ts';

/** Few enough files for rsync, and little to do again after an interruption or to rewrite when content expires. */
export const PACK_SIZE = 64 * 2 ** 20;
const ENTRIES_PER_PACK = 16_384;

const PACK_FILE = /^([0-9a-f]{24})\.(?:car|json)(?:\.new)?$/;

/** More than any block's length and CID take. */
const PREFIX_BYTES = 128;

/** The file beside a pack. It is written second, so a pack without one is a leftover. */
export interface PackListing {
  size: number;
  entries: PackEntry[];
}

/** The tree that was written. Without a `dagSize`, that is the size of its blocks. */
export interface Written {
  cid: CID;
  dagSize?: number | undefined;
}

/** A backup's content: CAR files that never change, each with many contents. */
export class Packs {
  constructor(readonly folder: string) {}

  pathOf(id: string, extension: 'car' | 'json' = 'car'): string {
    return join(this.folder, `${id}.${extension}`);
  }

  async ids(): Promise<string[]> {
    return [...new Set((await readdir(this.folder)).flatMap((name) => PACK_FILE.exec(name)?.[1] ?? []))].sort();
  }

  /** Nothing for a pack that is unfinished, or that was only partly copied here. */
  async listing(id: string): Promise<PackListing | undefined> {
    try {
      const listing: PackListing = JSON.parse(await readFile(this.pathOf(id, 'json'), 'utf8'));
      return listing.size === (await stat(this.pathOf(id))).size ? listing : undefined;
    } catch (error) {
      if (error instanceof SyntaxError || codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  async remove(id: string): Promise<void> {
    for (const path of [this.pathOf(id, 'json'), this.pathOf(id)]) await rm(path, { force: true });
  }

  /** The caller holds the backup's lock. */
  async removeDrafts(): Promise<void> {
    for (const name of await readdir(this.folder)) {
      if (PACK_FILE.test(name) && name.endsWith('.new')) await rm(join(this.folder, name));
    }
  }

  /** The blocks of one entry, each checked against its CID. */
  blocksOf(entry: IndexedEntry): BlockSource {
    const path = this.pathOf(entry.pack);
    let places: Promise<Map<string, Place>> | undefined;
    return async (cid) => {
      let file: FileHandle | undefined;
      try {
        file = await open(path);
        places ??= scan(file, entry);
        const place = (await places).get(cid.toString());
        if (!place) throw new Error(`it lacks the block ${cid}`);
        const { buffer } = await file.read(Buffer.alloc(place.length), 0, place.length, place.offset);
        if (!matches(cid, buffer)) throw new Error(`the block ${cid} is damaged`);
        return buffer;
      } catch (error) {
        throw new BadCopyError(`${path} cannot be read: ${messageOf(error)}`);
      } finally {
        await file?.close();
      }
    };
  }
}

type Place = Pick<PackEntry, 'offset' | 'length'>;

async function scan(file: FileHandle, { offset, length }: Place): Promise<Map<string, Place>> {
  const places = new Map<string, Place>();
  for (let position = offset; position < offset + length; ) {
    const { buffer } = await file.read(Buffer.alloc(PREFIX_BYTES), 0, PREFIX_BYTES, position);
    const [size, sizeBytes] = varint.decode(buffer);
    const [cid] = CID.decodeFirst(buffer.subarray(sizeBytes));
    const start = position + sizeBytes + cid.bytes.length;
    position += sizeBytes + size;
    if (position < start || position > offset + length) throw new Error(`the block ${cid} has a wrong length`);
    places.set(cid.toString(), { offset: start, length: position - start });
  }
  return places;
}

interface OpenPack extends PackListing {
  id: string;
  file: FileHandle;
}

/** Fills one pack after another. A pack gets its name only once it is whole and on disk. */
export class PackWriter {
  private pack: OpenPack | undefined;

  constructor(private readonly packs: Packs) {}

  /** If `blocks` throws, nothing of it stays. */
  async add(name: string, blocks: AsyncGenerator<Block, Written>): Promise<IndexedEntry> {
    this.pack ??= await this.start();
    const { id, file, size: offset, entries } = this.pack;
    let end = offset;
    let blockBytes = 0;
    let step: IteratorResult<Block, Written>;
    try {
      for (step = await blocks.next(); !step.done; step = await blocks.next()) {
        for await (const piece of encodeSections([step.value])) {
          await file.appendFile(piece);
          end += piece.length;
        }
        blockBytes += step.value.bytes.length;
      }
    } catch (error) {
      await file.truncate(offset);
      throw error;
    }
    const { cid, dagSize = blockBytes } = step.value;
    const entry = { name, root: cid.toString(), dagSize, offset, length: end - offset };
    entries.push(entry);
    this.pack.size = end;
    if (end >= PACK_SIZE || entries.length >= ENTRIES_PER_PACK) await this.finish();
    return { ...entry, pack: id };
  }

  async finish(): Promise<void> {
    if (!this.pack) return;
    const { id, file, size, entries } = this.pack;
    const path = this.packs.pathOf(id);
    this.pack = undefined;
    await file.close();
    if (entries.length === 0) return rm(`${path}.new`);
    await moveIntoPlace(`${path}.new`, path);
    await writeFileDurably(this.packs.pathOf(id, 'json'), JSON.stringify({ size, entries }));
  }

  private async start(): Promise<OpenPack> {
    const id = randomBytes(12).toString('hex');
    const file = await open(`${this.packs.pathOf(id)}.new`, 'ax', 0o600);
    await file.appendFile(ROOTLESS_HEADER);
    return { id, file, size: ROOTLESS_HEADER.length, entries: [] };
  }
}
