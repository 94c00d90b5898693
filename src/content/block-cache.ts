import { LRUCache } from 'lru-cache';
import { ChurningMap } from '../util/buffers.ts';

/** The memory that an entry takes besides its bytes, roughly. It keeps tiny blocks from going uncounted. */
const ENTRY_OVERHEAD = 512;

/** A content above this share of the cache would push everything else out on its way through, so it is not kept. */
const LARGEST_SHARE = 1 / 4;

/** How soon a block must be asked for again to be kept: about as many as the default cache holds of small pictures. */
const REMEMBERED_REFUSALS = 512;

/** For blocks that only downloads under way need: read ahead, half sent, or on the way to others. */
const PASSING_BYTES = 16 * 2 ** 20;
const PASSING_ENTRIES = 256;

/** For blocks that sockets hold until their clients take them, and that cannot be taken back. */
const LENT_BYTES = 24 * 2 ** 20;

interface Candidate {
  size: number;
  /** Of the content that the block is a part of. */
  contentSize: number;
  readers: number;
}

/**
 * All the content that readers have in memory, within fixed budgets however many they are. Concurrent reads of one
 * block share one fetch. A key begins with the CID of the content that it belongs to.
 */
export class BlockCache {
  private readonly kept: LRUCache<string, Buffer>;
  private readonly turnedAway = new LRUCache<string, true>({ max: REMEMBERED_REFUSALS });
  private readonly passing = lru(PASSING_BYTES, PASSING_ENTRIES);
  private readonly lent = new ChurningMap<{ bytes: Buffer; borrowers: number }>();
  private lentBytes = 0;
  private readonly fetches = new ChurningMap<Promise<Buffer>>();

  constructor(private readonly capacity: number) {
    this.kept = lru(Math.max(capacity, 1));
  }

  /**
   * Decides whether to keep a block, and remembers a refusal. A full cache takes only what is asked for twice, so a
   * client that reads a whole bucket leaves the popular pictures where they are.
   */
  admit(key: string, { size, contentSize, readers }: Candidate): boolean {
    if (contentSize > this.capacity * LARGEST_SHARE) return false;
    const hasRoom = this.kept.calculatedSize + size + ENTRY_OVERHEAD <= this.capacity;
    if (hasRoom || readers > 1 || this.turnedAway.delete(key)) return true;
    this.turnedAway.set(key, true);
    return false;
  }

  /** The block, if it is here or on its way. */
  find(key: string): Buffer | Promise<Buffer> | undefined {
    return this.kept.get(key) ?? this.passing.get(key) ?? this.lent.get(key)?.bytes ?? this.fetches.get(key);
  }

  /** Calls `load` only if it must. `shelf` says, once the block is here, how long it is worth having. */
  async fetch(key: string, load: () => Promise<Buffer>, shelf: () => 'kept' | 'passing' | undefined): Promise<Buffer> {
    const found = this.find(key);
    if (found) return found;
    const fetch = load();
    this.fetches.set(key, fetch);
    try {
      const bytes = await fetch;
      const name = shelf();
      if (name) this[name].set(key, bytes);
      return bytes;
    } finally {
      this.fetches.delete(key);
    }
  }

  /** Says whether a reader may hold on to this block. If so, it must give it back. */
  lend(key: string, bytes: Buffer): boolean {
    const loan = this.lent.get(key);
    if (loan) {
      if (loan.bytes !== bytes) return false;
      loan.borrowers++;
      return true;
    }
    if (this.lentBytes + bytes.length > LENT_BYTES) return false;
    this.lent.set(key, { bytes, borrowers: 1 });
    this.lentBytes += bytes.length;
    return true;
  }

  giveBack(key: string): void {
    const loan = this.lent.get(key);
    if (!loan || --loan.borrowers > 0) return;
    this.lent.delete(key);
    this.lentBytes -= loan.bytes.length;
  }

  dropPassing(key: string): void {
    this.passing.delete(key);
  }

  dropAllPassingOf(contentCid: string): void {
    if (this.passing.size === 0) return;
    for (const key of [...this.passing.keys()]) if (key.startsWith(contentCid)) this.passing.delete(key);
  }

  clear(): void {
    this.kept.clear();
    this.passing.clear();
  }
}

function lru(maxSize: number, max = 0): LRUCache<string, Buffer> {
  return new LRUCache({ max, maxSize, sizeCalculation: (bytes) => bytes.length + ENTRY_OVERHEAD });
}
