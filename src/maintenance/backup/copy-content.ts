import { CID } from 'multiformats/cid';
import type { Content, FormKind } from '../../catalog/model.ts';
import type { IndexedEntry, PackIndex } from '../../catalog/pack-index.ts';
import type { BlockSource } from '../../content/unixfs/read.ts';
import { walkBlocks } from '../../content/unixfs/walk.ts';
import type { Block } from '../../ipfs/block.ts';
import { NodeUnavailableError } from '../../ipfs/errors.ts';
import { blocksOf, sealedBlocks } from '../../reconciler/form-blocks.ts';
import { StoreError } from '../../store/errors.ts';
import { messageOf } from '../../util/errors.ts';
import { BadCopyError } from '../check/sources.ts';
import type { Site } from '../site.ts';
import { type EntryNamer, entryNamer } from './folder.ts';
import type { PackWriter, Written } from './packs.ts';

type Tree = AsyncGenerator<Block, Written>;

export async function* treeOf(root: string, dagSize: number | undefined, source: BlockSource): Tree {
  const cid = CID.parse(root);
  yield* walkBlocks(cid, source);
  return { cid, dagSize };
}

/** Brings contents into a backup from wherever they are now, which may not be where its snapshot saw them. */
export class ContentCopier {
  readonly copied = { contents: 0, bytes: 0 };
  private readonly nameOf: EntryNamer;

  constructor(
    private readonly site: Site,
    private readonly index: PackIndex,
    private readonly writer: PackWriter,
  ) {
    this.nameOf = entryNamer(site.store.sealingKey);
  }

  /**
   * Resolves to the entry that holds the content, or to nothing if it cannot be read. Whatever cannot or may not be had
   * in the plain is sealed: a restore makes either form from the other.
   */
  async provide(content: Content, kind: FormKind, mayBePrivate: boolean): Promise<IndexedEntry | undefined> {
    const known = (form: FormKind): IndexedEntry | undefined => this.index.find(this.nameOf(content, form));
    const isPlain = kind === 'published' && !mayBePrivate;
    return (
      known(kind) ??
      (isPlain ? await this.copyFirst(content, 'published', this.plainTrees(content)) : undefined) ??
      known('sealed') ??
      (await this.copyFirst(content, 'sealed', this.sealedTrees(content))) ??
      known('published')
    );
  }

  /** Asks the catalog before each, since a content leaves the spool for the node at any moment. */
  private *plainTrees(content: Content): Generator<Tree> {
    const { catalog, kubo } = this.site;
    const form = catalog.forms.find(content.id, 'published');
    if (!form || form.erase) return;
    const copy = catalog.contents.spoolCopy(content.id);
    if (copy) yield blocksOf(this.site, form, copy);
    yield treeOf(content.cid, form.pin?.dagSize, (cid) => kubo.getBlock(cid));
  }

  private *sealedTrees(content: Content): Generator<Tree> {
    const { catalog, kubo, store } = this.site;
    const pin = catalog.forms.find(content.id, 'sealed')?.pin;
    if (pin) yield treeOf(pin.cid, pin.dagSize, (cid) => kubo.getBlock(cid));
    yield sealedBlocks(store.sealingKey, store.contents.read(content), content.size);
  }

  private async copyFirst(content: Content, kind: FormKind, trees: Iterable<Tree>): Promise<IndexedEntry | undefined> {
    for (const tree of trees) {
      try {
        const entry = await this.writer.add(this.nameOf(content, kind), asSource(tree));
        this.index.add(entry);
        this.copied.contents++;
        this.copied.bytes += entry.length;
        return entry;
      } catch (error) {
        if (!(error instanceof BadCopyError)) throw error;
      }
    }
    return undefined;
  }
}

/** Tells a copy that cannot be read from a node that is away and a backup disk that is full, which end the run. */
async function* asSource(tree: Tree): Tree {
  try {
    return yield* tree;
  } catch (error) {
    const cause = error instanceof StoreError ? error.cause : error;
    if (cause instanceof NodeUnavailableError) throw cause;
    throw new BadCopyError(messageOf(error));
  }
}
