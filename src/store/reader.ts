import type { Catalog } from '../catalog/catalog.ts';
import { isPinned, type PinnedForm } from '../catalog/forms.ts';
import type { Content } from '../catalog/model.ts';
import type { BlockCache, BlockFetcher } from '../content/block-cache.ts';
import type { ByteRange } from '../content/byte-range.ts';
import type { SealingKey } from '../content/sealing/key.ts';
import { unseal } from '../content/sealing/unseal.ts';
import type { SpoolCopy } from '../content/spool/extent.ts';
import type { Spool } from '../content/spool/spool.ts';
import { LEAF_SIZE, leavesIn } from '../content/unixfs/leaves.ts';
import { type BlockSource, readFile } from '../content/unixfs/read.ts';
import { StoreError } from './errors.ts';

/** One place that a content can be read from. */
interface Source {
  /** Tells sources apart, so that one that has failed is not tried again. */
  name: string;
  read(range: ByteRange): AsyncIterable<Buffer>;
}

/** Reads content from memory, else the spool, else the node. Every block is checked against its CID on the way. */
export class ContentReader {
  private readonly readers = new Map<number, number>();

  constructor(
    private readonly catalog: Catalog,
    private readonly spool: Spool,
    private readonly cache: BlockCache,
    private readonly node: BlockSource,
    private readonly sealingKey: SealingKey,
  ) {}

  /**
   * Yields exactly the bytes of the range, or throws. Until the generator ends or is returned, the content outlives
   * the deletion of its objects.
   */
  async *read(content: Content, range: ByteRange = { start: 0, end: content.size }): AsyncGenerator<Buffer> {
    if (range.start === range.end) return;
    this.readers.set(content.id, (this.readers.get(content.id) ?? 0) + 1);
    try {
      const fetch = this.cache.fetcherFor(content.size);
      // A content of one leaf is cached whole, which spares a sealed one its key exchange. Not under the bare CID: in
      // a foreign tree that names a block with other bytes.
      if (content.size <= LEAF_SIZE) {
        const whole = await fetch(`${content.cid}:${content.size}`, () => this.readWhole(content));
        yield whole.subarray(range.start, range.end);
      } else {
        yield* this.readFromBestSource(content, range, fetch);
      }
    } finally {
      const remaining = (this.readers.get(content.id) ?? 1) - 1;
      if (remaining === 0) this.readers.delete(content.id);
      else this.readers.set(content.id, remaining);
    }
  }

  isBeingRead(content: Content): boolean {
    return this.readers.has(content.id);
  }

  /** The plain bytes of one form, from the node alone. */
  readFromNode(form: PinnedForm): AsyncIterable<Buffer> {
    return this.readForm(form, { start: 0, end: form.content.size }, this.node);
  }

  private async readWhole(content: Content): Promise<Buffer> {
    const chunks: Buffer[] = [];
    const uncached: BlockFetcher = (_cid, load) => load();
    for await (const chunk of this.readFromBestSource(content, { start: 0, end: content.size }, uncached)) {
      chunks.push(chunk);
    }
    return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
  }

  /** Content moves while it is read, from spool to node or between forms, so a failure means "look again". */
  private async *readFromBestSource(
    content: Content,
    { start, end }: ByteRange,
    fetch: BlockFetcher,
  ): AsyncGenerator<Buffer> {
    const failed = new Set<string>();
    let position = start;
    let cause: unknown;
    while (position < end) {
      const source = this.sources(content, fetch).find(({ name }) => !failed.has(name));
      if (!source) {
        throw new StoreError('unreadable', 'The IPFS node cannot provide this content now. Try again shortly.', {
          cause,
        });
      }
      failed.add(source.name);
      try {
        for await (const chunk of source.read({ start: position, end })) {
          position += chunk.length;
          yield chunk;
        }
      } catch (error) {
        cause = error;
      }
    }
  }

  private sources(content: Content, fetch: BlockFetcher): Source[] {
    const blocks: BlockSource = (cid) => fetch(cid.toString(), () => this.node(cid));
    const onNode = this.catalog.forms.of(content.id).flatMap((form): Source[] => {
      if (isPinned(form)) return [{ name: form.pin.cid, read: (range) => this.readForm(form, range, blocks) }];
      if (form.state !== 'inherited') return [];
      return [{ name: content.cid, read: (range) => readFile(content.cid, range, blocks) }];
    });
    const copy = this.catalog.contents.spoolCopy(content.id);
    if (!copy) return onNode;
    const name = `${copy.extents[0]?.file}@${copy.extents[0]?.offset}`;
    return [{ name, read: (range) => this.readSpool(copy, range, fetch) }, ...onNode];
  }

  private async *readSpool(copy: SpoolCopy, range: ByteRange, fetch: BlockFetcher): AsyncGenerator<Buffer> {
    for (const leaf of leavesIn(copy.leaves, range)) {
      const bytes = await fetch(leaf.cid.toString(), () => this.spool.readLeaf(copy, leaf));
      yield bytes.subarray(Math.max(range.start - leaf.start, 0), range.end - leaf.start);
    }
  }

  private readForm({ kind, pin, content }: PinnedForm, range: ByteRange, blocks: BlockSource): AsyncIterable<Buffer> {
    const readStored = (stored: ByteRange): AsyncIterable<Buffer> => readFile(pin.cid, stored, blocks);
    return kind === 'published' ? readStored(range) : unseal(this.sealingKey, content.size, range, readStored);
  }
}
