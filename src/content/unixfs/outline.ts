import { CID } from 'multiformats/cid';
import { type Block, type Link, matches } from '../../ipfs/block.ts';
import { mapAhead } from '../../util/map-ahead.ts';
import { BadTreeError, type BlockSource, type FileNode, parseFileNode } from './read.ts';

/** One block of a file's tree, with the file's own bytes cut out. */
export interface OutlineBlock {
  cid: string;
  frame: Buffer;
  /** Where in the frame the file's next `dataSize` bytes belong. */
  dataAt: number;
  dataSize: number;
}

/**
 * A tree that another program built, root first and in the file's order. With it the plain bytes give that very tree
 * again, whatever its layout, so such a content is spooled, sealed and mended like any other and keeps its CID.
 */
export type Outline = OutlineBlock[];

/** Kubo's layouts stay under ten levels. */
export const MAX_DEPTH = 64;

/** An outline is handled in one piece. These allow a file of 32 GiB in Kubo's default chunks. */
const MAX_BLOCKS = 140_000;
const MAX_FRAME_BYTES = 16 * 2 ** 20;

const READ_AHEAD = 2;

/** Reads a file's tree once, checking its shape, and keeps its outline. */
export class Survey {
  readonly outline: Outline = [];
  size = 0;
  frameBytes = 0;

  constructor(
    private readonly root: CID,
    private readonly source: BlockSource,
  ) {}

  async *blocks(): AsyncGenerator<Block & FileNode> {
    yield* this.visit(await this.load(this.root), 1);
  }

  async *bytes(): AsyncGenerator<Buffer> {
    for await (const { data } of this.blocks()) if (data.length > 0) yield data;
  }

  private async *visit(node: Block & FileNode, depth: number): AsyncGenerator<Block & FileNode> {
    if (depth > MAX_DEPTH) throw new BadTreeError(`${this.root} is nested more than ${MAX_DEPTH} levels deep`);
    this.note(node);
    yield node;
    const children = mapAhead(node.children, READ_AHEAD, async (link) => ({ link, child: await this.load(link.cid) }));
    for await (const { link, child } of children) {
      if (child.size !== link.end - link.start) throw new BadTreeError(`${link.cid} is not as long as its parent says`);
      yield* this.visit(child, depth + 1);
    }
  }

  private async load(cid: CID): Promise<Block & FileNode> {
    const bytes = await this.source(cid);
    return { cid, bytes, ...parseFileNode(cid, bytes) };
  }

  private note({ cid, bytes, data }: Block & FileNode): void {
    // Any place where the same bytes stand will do, so there is no need to know the encoding.
    const dataAt = bytes.indexOf(data);
    const frame = Buffer.concat([bytes.subarray(0, dataAt), bytes.subarray(dataAt + data.length)]);
    this.size += data.length;
    this.frameBytes += frame.length;
    this.outline.push({ cid: cid.toString(), frame, dataAt, dataSize: data.length });
    if (this.outline.length > MAX_BLOCKS || this.frameBytes > MAX_FRAME_BYTES) {
      throw new BadTreeError(`${this.root} is too large: a file may have about ${MAX_BLOCKS} blocks`);
    }
  }
}

export function rootOf(outline: Outline): Link {
  const [root] = outline;
  if (!root) throw new RangeError('an outline has at least one block');
  const dagSize = outline.reduce((sum, { frame, dataSize }) => sum + frame.length + dataSize, 0);
  return { cid: CID.parse(root.cid), dagSize };
}

/** Puts a file's bytes back into its outline. Each block is checked against its CID. */
export async function* fillOutline(outline: Outline, chunks: AsyncIterable<Buffer>): AsyncGenerator<Block> {
  const source = chunks[Symbol.asyncIterator]();
  let rest: Buffer = Buffer.alloc(0);
  try {
    for (const { cid, frame, dataAt, dataSize } of outline) {
      const pieces = [frame.subarray(0, dataAt)];
      for (let wanted = dataSize; wanted > 0; ) {
        if (rest.length === 0) {
          const next = await source.next();
          if (next.done) throw new Error(`the bytes end before the block ${cid}`);
          rest = next.value;
        }
        const piece = rest.subarray(0, wanted);
        pieces.push(piece);
        rest = rest.subarray(piece.length);
        wanted -= piece.length;
      }
      const block = { cid: CID.parse(cid), bytes: Buffer.concat([...pieces, frame.subarray(dataAt)]) };
      if (!matches(block.cid, block.bytes)) throw new Error(`the bytes do not give the block ${cid}`);
      yield block;
    }
  } finally {
    await source.return?.();
  }
}
