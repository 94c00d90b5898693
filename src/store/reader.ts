import { availableParallelism } from 'node:os';
import type { Catalog } from '../catalog/catalog.ts';
import type { Form, PinnedForm } from '../catalog/forms.ts';
import type { Content } from '../catalog/model.ts';
import type { BlockCache } from '../content/block-cache.ts';
import type { ByteRange } from '../content/byte-range.ts';
import type { SealingKey } from '../content/sealing/key.ts';
import type { Spool } from '../content/spool/spool.ts';
import { LEAF_SIZE } from '../content/unixfs/leaves.ts';
import type { BlockSource } from '../content/unixfs/read.ts';
import { RAW } from '../ipfs/block.ts';
import { purgedError } from './errors.ts';
import { Sources } from './sources.ts';
import { Throttle, type Waiter } from './throttle.ts';

/** Leaves fetched beyond the one being sent, for a client that took the last one within `BRISK_MS`. */
const READ_AHEAD = 2;
const BRISK_MS = 250;

/** What a download holds when no more blocks can be lent. This, times the connections, is the worst case. */
const SLICE_SIZE = 16 * 2 ** 10;

/** Twice Node's threads for files. More reads at once would only hold more buffers. */
const SPOOL_PLACES = 8;

export interface Client extends Pick<Waiter, 'onLeave'> {
  /** The application's own calls have places of their own, which no crowd can fill. */
  readonly isApplication: boolean;
}

/** What all who read one content at the same time have in common. */
interface Reading {
  readonly content: Content;
  readers: number;
  isStopped: boolean;
}

/** One reader's progress. */
interface Download {
  readonly reading: Reading;
  readonly throttle: Throttle<Buffer>;
  readonly waiter: (Waiter & { hasBegun: boolean }) | undefined;
  readonly end: number;
  position: number;
  /** The key of the block that its last chunk is part of. */
  loan: string | undefined;
}

/**
 * Reads content from memory, else the spool, else the node, one leaf of plain bytes at a time. Leaves belong to the
 * cache and not to their readers, so a slow or stalled download holds no place and next to no memory.
 */
export class ContentReader {
  /** What reads have needed of the node since the start, for the metrics. */
  bytesFromNode = 0;
  private readonly readings = new Map<number, Reading>();
  private readonly sources: Sources;
  private readonly forPublic: Throttle<Buffer>;
  private readonly forApplication: Throttle<Buffer>;
  private readonly forSpool = new Throttle<Buffer>(SPOOL_PLACES, Number.POSITIVE_INFINITY);

  constructor(
    private readonly catalog: Catalog,
    spool: Spool,
    private readonly cache: BlockCache,
    private readonly nodeBlocks: BlockSource,
    sealingKey: SealingKey,
    throttleMultiplier: number,
  ) {
    this.sources = new Sources(catalog, spool, sealingKey);
    const places = availableParallelism() * throttleMultiplier || Number.POSITIVE_INFINITY;
    this.forPublic = new Throttle(places, places * throttleMultiplier);
    this.forApplication = new Throttle(places, places * throttleMultiplier);
  }

  /**
   * Yields exactly the bytes of the range, or throws. Until the generator ends or is returned, the content outlives
   * the deletion of its objects. Only a read for a `client` can be refused as busy, and only before its first chunk.
   */
  async *read(
    content: Content,
    { start, end }: ByteRange = { start: 0, end: content.size },
    client?: Client,
  ): AsyncGenerator<Buffer> {
    const reading = this.readings.get(content.id) ?? { content, readers: 0, isStopped: false };
    this.readings.set(content.id, reading);
    reading.readers++;
    const throttle = client && !client.isApplication ? this.forPublic : this.forApplication;
    const waiter = client && { hasBegun: false, onLeave: client.onLeave };
    const download: Download = { reading, throttle, waiter, end, position: start, loan: undefined };
    try {
      for (let isBrisk = true; download.position < end; ) {
        const index = Math.floor(download.position / LEAF_SIZE);
        const leafEnd = Math.min((index + 1) * LEAF_SIZE, end);
        const beganAt = performance.now();
        for (let ahead = isBrisk ? READ_AHEAD : 0; download.position < leafEnd; ahead = 0) {
          yield await this.nextChunk(download, index, ahead);
        }
        isBrisk = performance.now() - beganAt < BRISK_MS;
        if (reading.readers === 1) this.cache.dropPassing(keyOf(content, index));
      }
    } finally {
      if (download.loan) this.cache.giveBack(download.loan);
      if (--reading.readers === 0) {
        this.readings.delete(content.id);
        this.cache.dropAllPassingOf(content.cid);
      }
    }
  }

  isBeingRead(content: Content): boolean {
    return this.readings.has(content.id);
  }

  /** Fails the reads of this content that are under way. */
  stopReading(cid: string): void {
    for (const reading of this.readings.values()) if (reading.content.cid === cid) reading.isStopped = true;
  }

  /** The plain bytes of one form, from these blocks alone. */
  readForm(form: PinnedForm, blocks: BlockSource): AsyncIterable<Buffer> {
    return this.sources.readForm(form, { start: 0, end: form.content.size }, blocks);
  }

  /** Not part of the generator, where the leaf would stay referenced for as long as the client takes. */
  private async nextChunk(download: Download, index: number, ahead: number): Promise<Buffer> {
    const { reading, waiter, position, end } = download;
    const key = keyOf(reading.content, index);
    const arriving = this.cache.find(key) ?? this.fetch(reading, index, this.throttleFor(download), waiter);
    for (let next = index + 1; next <= index + ahead && next * LEAF_SIZE < end; next++) this.prefetch(download, next);
    const leaf = await arriving;
    if (reading.isStopped) throw purgedError();
    if (waiter) waiter.hasBegun = true;

    if (download.loan) this.cache.giveBack(download.loan);
    download.loan = this.cache.lend(key, leaf) ? key : undefined;
    const rest = leaf.subarray(position - index * LEAF_SIZE, end - index * LEAF_SIZE);
    if (rest.length === 0) throw new RangeError(`${reading.content.cid} ends before byte ${end}`);
    const chunk = download.loan ? rest : Buffer.from(rest.subarray(0, SLICE_SIZE));
    download.position += chunk.length;
    return chunk;
  }

  private prefetch(download: Download, index: number): void {
    if (this.cache.find(keyOf(download.reading.content, index))) return;
    const throttle = this.throttleFor(download);
    // A failure is met again when the leaf's turn comes.
    if (throttle.isQuiet) this.fetch(download.reading, index, throttle).catch(() => {});
  }

  private throttleFor({ reading, throttle }: Download): Throttle<Buffer> {
    return this.catalog.contents.isSpooled(reading.content.id) ? this.forSpool : throttle;
  }

  private fetch(reading: Reading, index: number, throttle: Throttle<Buffer>, waiter?: Waiter): Promise<Buffer> {
    const { content } = reading;
    const key = keyOf(content, index);
    const range = { start: index * LEAF_SIZE, end: Math.min((index + 1) * LEAF_SIZE, content.size) };
    const load = (): Promise<Buffer> => this.sources.readLeaf(content, range, (form) => this.blocksOf(reading, form));
    const shelf = (): 'kept' | 'passing' | undefined => {
      const candidate = { size: range.end - range.start, contentSize: content.size, readers: reading.readers };
      return !reading.isStopped && this.cache.admit(key, candidate) ? 'kept' : whileRead(reading);
    };
    return throttle.run(key, () => this.cache.fetch(key, load, shelf), waiter);
  }

  private readonly node: BlockSource = async (cid) => {
    const bytes = await this.nodeBlocks(cid);
    this.bytesFromNode += bytes.length;
    return bytes;
  };

  /** Keeps at hand the stored blocks that more than one leaf needs: branches, and ciphertext, which lies askew. */
  private blocksOf(reading: Reading, { kind, content }: Form): BlockSource {
    if (content.size <= LEAF_SIZE) return this.node;
    return (cid) =>
      kind === 'published' && cid.code === RAW
        ? this.node(cid)
        : this.cache.fetch(
            `${content.cid}/${cid}`,
            () => this.node(cid),
            () => whileRead(reading),
          );
  }
}

/** With the size, which for inherited content may yet be corrected. */
function keyOf({ cid, size }: Content, index: number): string {
  return `${cid}:${size}/${index}`;
}

function whileRead({ readers, isStopped }: Reading): 'passing' | undefined {
  return readers > 0 && !isStopped ? 'passing' : undefined;
}
