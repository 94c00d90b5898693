import { decode, type PBLink } from '@ipld/dag-pb';
import { UnixFS } from 'ipfs-unixfs';
import { CID } from 'multiformats/cid';
import { DAG_PB, RAW } from '../../ipfs/block.ts';
import { BadBlockError } from '../../ipfs/errors.ts';
import { asBuffer } from '../../util/buffers.ts';
import { mapAhead } from '../../util/map-ahead.ts';
import type { ByteRange } from '../byte-range.ts';

/** Gives a block's bytes, already checked against its CID. */
export type BlockSource = (cid: CID) => Promise<Buffer>;

/** Blocks fetched beyond the one being sent. With it, this is all that a reader holds in memory. */
const READ_AHEAD = 2;

/** Blocks that are whole, but do not make up what they were taken for. */
export class BadTreeError extends Error {
  override readonly name = 'BadTreeError';
}

export interface FileNode {
  /** Bytes held in the block itself. They come before the children's. */
  data: Buffer;
  children: { cid: CID; start: number; end: number }[];
  size: number;
}

/** A large file is read range by range, and its root takes longer to decode than a leaf takes to send. */
const decoded = new WeakMap<Buffer, FileNode>();

/**
 * Yields a range of a UnixFS file of any layout, CIDv0 included, fetching only the blocks that it touches. The stock
 * exporter is not used because it fetches ahead without bound when its consumer is slow.
 */
export async function* readFile(root: string, range: ByteRange, blocks: BlockSource): AsyncGenerator<Buffer> {
  const node = await loadNode(CID.parse(root), blocks);
  if (range.end > node.size) throw new Error(`${root} has ${node.size} bytes, and ${range.end} were expected`);
  yield* readNode(node, range, blocks);
}

/** The CIDs of a file's blocks, each before its children. Raw leaves are not fetched. */
async function* listBlocks(root: CID, blocks: BlockSource): AsyncGenerator<CID> {
  yield root;
  if (root.code === RAW) return;
  for (const { cid } of (await loadNode(root, blocks)).children) yield* listBlocks(cid, blocks);
}

/** As many of them as can still be named, when some are missing or damaged. */
export async function listPresentBlocks(root: CID, blocks: BlockSource): Promise<string[]> {
  const cids: string[] = [];
  try {
    for await (const cid of listBlocks(root, blocks)) cids.push(cid.toString());
  } catch (error) {
    if (!(error instanceof BadBlockError)) throw error;
  }
  return cids;
}

async function* readNode(node: FileNode, { start, end }: ByteRange, blocks: BlockSource): AsyncGenerator<Buffer> {
  if (start < node.data.length) yield node.data.subarray(start, end);

  const wanted = node.children.filter((child) => child.end > start && child.start < end);
  const loaded = mapAhead(wanted, READ_AHEAD, async (link) => ({ link, child: await loadNode(link.cid, blocks) }));
  for await (const { link, child } of loaded) {
    if (child.size !== link.end - link.start) throw new Error(`${link.cid} is not as long as its parent says`);
    yield* readNode(child, { start: Math.max(start - link.start, 0), end: end - link.start }, blocks);
  }
}

async function loadNode(cid: CID, blocks: BlockSource): Promise<FileNode> {
  const bytes = await blocks(cid);
  if (cid.code === RAW) return parseFileNode(cid, bytes);
  const node = decoded.get(bytes) ?? parseFileNode(cid, bytes);
  decoded.set(bytes, node);
  return node;
}

export function parseNode(cid: CID, bytes: Buffer): { unixfs: UnixFS; links: PBLink[] } {
  try {
    const { Data, Links } = decode(bytes);
    if (cid.code === DAG_PB && Data) return { unixfs: UnixFS.unmarshal(Data), links: Links };
  } catch {}
  throw new BadTreeError(`${cid} is not UnixFS`);
}

export function parseFileNode(cid: CID, bytes: Buffer): FileNode {
  if (cid.code === RAW) return { data: bytes, children: [], size: bytes.length };

  const { unixfs: file, links } = parseNode(cid, bytes);
  if ((file.type !== 'file' && file.type !== 'raw') || file.blockSizes.length !== links.length) {
    throw new BadTreeError(`${cid} is not a UnixFS file`);
  }
  const data = asBuffer(file.data ?? new Uint8Array());
  let size = data.length;
  const children = links.map(({ Hash }, index) => {
    const start = size;
    size += Number(file.blockSizes[index]);
    return { cid: Hash, start, end: size };
  });
  return { data, children, size };
}
