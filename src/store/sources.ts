import type { Catalog } from '../catalog/catalog.ts';
import { type Form, isPinned, type PinnedForm } from '../catalog/forms.ts';
import type { Content } from '../catalog/model.ts';
import type { ByteRange } from '../content/byte-range.ts';
import type { SealingKey } from '../content/sealing/key.ts';
import { readSealedFor, unseal, unsealInPlace } from '../content/sealing/unseal.ts';
import type { SpoolCopy } from '../content/spool/extent.ts';
import type { Spool } from '../content/spool/spool.ts';
import { LEAF_SIZE, leavesIn } from '../content/unixfs/leaves.ts';
import { type BlockSource, readFile } from '../content/unixfs/read.ts';
import { noteBuffers } from '../util/buffers.ts';
import { StoreError } from './errors.ts';

/** One place that a content can be read from. */
interface Source {
  /** Tells sources apart, so that one that has failed is not tried again. */
  name: string;
  read(range: ByteRange): Promise<Buffer>;
}

/** For a content of one leaf, the blocks must be fresh: they are unsealed where they lie. */
export type BlocksOfForm = (form: Form) => BlockSource;

/** Reads plain bytes from the spool, else the node. Every block is checked against its CID on the way. */
export class Sources {
  constructor(
    private readonly catalog: Catalog,
    private readonly spool: Spool,
    private readonly sealingKey: SealingKey,
  ) {}

  /**
   * The bytes of one whole leaf. Content moves while it is read, from spool to node or between forms, so a failure
   * means "look again".
   */
  async readLeaf(content: Content, range: ByteRange, blocksOf: BlocksOfForm): Promise<Buffer> {
    const failed = new Set<string>();
    let cause: unknown;
    for (;;) {
      const source = this.of(content, blocksOf).find(({ name }) => !failed.has(name));
      if (!source) throw new StoreError('unreadable', this.whyUnreadable(content), { cause });
      failed.add(source.name);
      try {
        return await source.read(range);
      } catch (error) {
        cause = error;
      }
    }
  }

  readForm({ kind, pin, content }: PinnedForm, range: ByteRange, blocks: BlockSource): AsyncIterable<Buffer> {
    const readStored = (stored: ByteRange): AsyncIterable<Buffer> => readFile(pin.cid, stored, blocks);
    return kind === 'published' ? readStored(range) : unseal(this.sealingKey, content.size, range, readStored);
  }

  private whyUnreadable({ id }: Content): string {
    return this.catalog.forms.of(id).some(({ state }) => state === 'lost')
      ? 'This content is damaged on the IPFS node. Upload it again, or have the operator run "pinbridge fsck --repair".'
      : 'The IPFS node cannot provide this content now. Try again shortly.';
  }

  private of(content: Content, blocksOf: BlocksOfForm): Source[] {
    const onNode = this.catalog.forms.of(content.id).flatMap((form): Source[] => {
      const blocks = blocksOf(form);
      if (isPinned(form)) return [{ name: form.pin.cid, read: (range) => this.readPinned(form, range, blocks) }];
      if (form.state !== 'inherited') return [];
      return [{ name: content.cid, read: (range) => piecesOf(readFile(content.cid, range, blocks)).then(joined) }];
    });
    const copy = this.catalog.contents.spoolCopy(content.id);
    if (!copy) return onNode;
    const name = `${copy.extents[0]?.file}@${copy.extents[0]?.offset}`;
    return [{ name, read: (range) => this.readSpool(copy, range) }, ...onNode];
  }

  private async readPinned({ kind, pin, content }: PinnedForm, range: ByteRange, blocks: BlockSource): Promise<Buffer> {
    if (kind === 'published') return joined(await piecesOf(readFile(pin.cid, range, blocks)));
    const sealed = await piecesOf(readSealedFor(content.size, range, (stored) => readFile(pin.cid, stored, blocks)));
    // The blocks of a content of several leaves are shared with other reads, and must not be overwritten.
    const own = content.size <= LEAF_SIZE ? joined(sealed) : copyOf(sealed);
    return unsealInPlace(this.sealingKey, content.size, range, own);
  }

  private async readSpool(copy: SpoolCopy, range: ByteRange): Promise<Buffer> {
    return joined(
      await Promise.all(Array.from(leavesIn(copy.leaves, range), (leaf) => this.spool.readLeaf(copy, leaf))),
    );
  }
}

async function piecesOf(stream: AsyncIterable<Buffer>): Promise<Buffer[]> {
  const pieces: Buffer[] = [];
  for await (const piece of stream) pieces.push(piece);
  return pieces;
}

function joined(pieces: Buffer[]): Buffer {
  return pieces.length === 1 && pieces[0] ? pieces[0] : copyOf(pieces);
}

function copyOf(pieces: Buffer[]): Buffer {
  const bytes = Buffer.concat(pieces);
  noteBuffers(bytes.length);
  return bytes;
}
