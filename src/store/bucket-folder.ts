import { CID } from 'multiformats/cid';
import { isPinned } from '../catalog/forms.ts';
import type { Content, StoredObject } from '../catalog/model.ts';
import type { DirectoryEntry } from '../content/unixfs/directory.ts';
import { buildFile } from '../content/unixfs/file.ts';
import { buildFolder, isPathName } from '../content/unixfs/folder.ts';
import { LEAF_SIZE } from '../content/unixfs/leaves.ts';
import { rootOf } from '../content/unixfs/outline.ts';
import { type BlockSource, parseNode } from '../content/unixfs/read.ts';
import { type Block, DIGEST_SIZE, type Link, RAW } from '../ipfs/block.ts';
import { BadBlockError } from '../ipfs/errors.ts';
import type { Store } from './store.ts';
import { isPublished } from './visibility.ts';

export interface FolderSummary {
  cid: string;
  objects: number;
  bytes: number;
  /** Of `objects`, those that a gateway cannot get from the node yet. */
  waiting: number;
  leftOut: { sealed: number; notPaths: number; missing: number };
}

interface OpenFolder {
  name: string;
  entries: Map<string, DirectoryEntry>;
}

/**
 * A bucket's published objects as one UnixFS folder. Keys come in order, so a folder is complete when they leave it,
 * and only the folders above the present key are in memory.
 */
export class BucketFolder {
  readonly summary: FolderSummary = {
    cid: '',
    objects: 0,
    bytes: 0,
    waiting: 0,
    leftOut: { sealed: 0, notPaths: 0, missing: 0 },
  };
  private current: OpenFolder = { name: '', entries: new Map() };
  /** Those above the current one, from the top. */
  private readonly parents: OpenFolder[] = [];

  constructor(
    private readonly store: Store,
    private readonly bucket: string,
    private readonly node: BlockSource,
    private readonly onFile?: (content: Content) => void,
  ) {}

  /** The blocks of the folders alone. The summary is complete after the last one. */
  async *blocks(): AsyncGenerator<Block> {
    const { summary, store } = this;
    const bucket = store.buckets.require(this.bucket);
    for (const object of store.objects.all(bucket.name)) {
      if (isPublished(bucket, object)) yield* this.add(object);
      else this.leaveOut('sealed');
    }
    while (this.parents.length > 0) yield* this.leave();
    summary.cid = (yield* buildFolder([...this.current.entries.values()])).cid.toString();
  }

  /** Of `a` and `a/b` the first wins, as in the mirror. */
  private async *add({ key, content }: StoredObject): AsyncGenerator<Block, void> {
    const { summary } = this;
    const path = key.split('/');
    if (!path.every(isPathName)) return this.leaveOut('notPaths');
    const link = await this.linkTo(content);
    if (!link) return this.leaveOut('missing');

    const name = path.pop() ?? '';
    while (![...this.parents, this.current].slice(1).every((open, depth) => open.name === path[depth])) {
      yield* this.leave();
    }
    for (const folder of path.slice(this.parents.length)) {
      if (this.current.entries.has(folder)) return this.leaveOut('notPaths');
      this.parents.push(this.current);
      this.current = { name: folder, entries: new Map() };
    }
    this.current.entries.set(name, { name, cid: link.cid, dagSize: link.dagSize });
    summary.objects++;
    summary.bytes += content.size;
    if (!this.store.catalog.forms.isPublished(content.id)) summary.waiting++;
    this.onFile?.(content);
  }

  private leaveOut(reason: keyof FolderSummary['leftOut']): void {
    this.summary.leftOut[reason]++;
  }

  private async *leave(): AsyncGenerator<Block> {
    const { name, entries } = this.current;
    this.current = this.parents.pop() ?? this.current;
    this.current.entries.set(name, { name, ...(yield* buildFolder([...entries.values()])) });
  }

  /** Resolves to nothing for inherited content that the node does not have. */
  private async linkTo({ id, cid: text, size }: Content): Promise<Link | undefined> {
    const { forms, foreign } = this.store.catalog;
    const form = forms.find(id, 'published');
    if (form?.state === 'inherited' && form.failures > 0) return undefined;
    const cid = CID.parse(text);
    if (form && isPinned(form)) return { cid, dagSize: form.pin.dagSize };
    if (form?.state === 'inherited') return this.measure(cid);
    const outline = foreign.outline(id);
    if (outline) return rootOf(outline);
    // The size of a tree of our own does not depend on its hashes.
    const leaves = Buffer.alloc(Math.max(Math.ceil(size / LEAF_SIZE), 1) * DIGEST_SIZE);
    return { cid, dagSize: buildFile(leaves, size).root.dagSize };
  }

  private async measure(cid: CID): Promise<Link | undefined> {
    try {
      const bytes = await this.node(cid);
      const links = cid.code === RAW ? [] : parseNode(cid, bytes).links;
      return { cid, dagSize: links.reduce((sum, { Tsize = 0 }) => sum + Tsize, bytes.length) };
    } catch (error) {
      if (error instanceof BadBlockError) return undefined;
      throw error;
    }
  }
}
