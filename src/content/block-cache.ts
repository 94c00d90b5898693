import { LRUCache } from 'lru-cache';

/** Gives the block with this CID, calling `load` only if it must. */
export type BlockFetcher = (cid: string, load: () => Promise<Buffer>) => Promise<Buffer>;

/** The memory that an entry takes besides its bytes, roughly. It keeps tiny blocks from going uncounted. */
const ENTRY_OVERHEAD = 512;

/** A content above this share of the cache would push everything else out on its way through, so it is not kept. */
const LARGEST_SHARE = 1 / 4;

/** Recently read blocks by CID. Concurrent reads of one block share one fetch. */
export class BlockCache {
  private readonly blocks: LRUCache<string, Buffer>;
  private readonly fetches = new Map<string, Promise<Buffer>>();

  constructor(private readonly capacity: number) {
    this.blocks = new LRUCache({
      maxSize: Math.max(capacity, 1),
      sizeCalculation: (bytes) => bytes.length + ENTRY_OVERHEAD,
    });
  }

  /** For the blocks of a content of this size. */
  fetcherFor(contentSize: number): BlockFetcher {
    const keep = contentSize <= this.capacity * LARGEST_SHARE;
    return (cid, load) => {
      const cached = this.blocks.get(cid);
      return cached ? Promise.resolve(cached) : (this.fetches.get(cid) ?? this.fetch(cid, load, keep));
    };
  }

  clear(): void {
    this.blocks.clear();
  }

  private fetch(cid: string, load: () => Promise<Buffer>, keep: boolean): Promise<Buffer> {
    const fetch = load()
      .then((bytes) => {
        if (keep) this.blocks.set(cid, bytes);
        return bytes;
      })
      .finally(() => this.fetches.delete(cid));
    this.fetches.set(cid, fetch);
    return fetch;
  }
}
