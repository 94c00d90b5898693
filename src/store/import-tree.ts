import { createHash } from 'node:crypto';
import type { CID } from 'multiformats/cid';
import type { Findings } from '../catalog/foreign.ts';
import type { ObjectRef, StoredObject } from '../catalog/model.ts';
import { isPathName, readFolder } from '../content/unixfs/folder.ts';
import { LeafHasher } from '../content/unixfs/leaves.ts';
import { MAX_DEPTH, Survey } from '../content/unixfs/outline.ts';
import { BadTreeError, type BlockSource, parseFileNode } from '../content/unixfs/read.ts';
import { checkSize } from './intake.ts';
import { checkKey } from './objects.ts';
import type { Store } from './store.ts';

/** All is recorded in one commit, for which a running server's writes wait. */
const MAX_FILES = 10_000;
const MAX_OUTLINE_BLOCKS = 200_000;
const MAX_OUTLINE_BYTES = 64 * 2 ** 20;

/** A few blocks that link to each other many times can describe endless empty folders. */
const MAX_FOLDER_READS = 10 * MAX_FILES;

export interface TreeImport {
  root: CID;
  blocks: BlockSource;
  /** A file gets this key, and a folder's files go below it. */
  to: ObjectRef;
  /** Of the objects, and of the bucket if it is new. */
  owner: string;
  contentTypeOf(key: string): string;
}

interface TreeFile {
  key: string;
  cid: CID;
  size: number;
}

/**
 * Makes a UnixFS file or folder objects that keep their CIDs: all of them, or none. The bytes go through the spool, so
 * they are as safe as an upload's from the moment that this resolves.
 */
export async function importTree(
  { catalog, spool, buckets, objects }: Store,
  tree: TreeImport,
): Promise<StoredObject[]> {
  const files = await listFiles(tree);
  const read: { key: string; leaves: Buffer; findings: Findings }[] = [];

  async function* bytes(): AsyncGenerator<Buffer> {
    let [blocks, frameBytes] = [0, 0];
    for (const { key, cid } of files) {
      const [survey, md5, leaves] = [new Survey(cid, tree.blocks), createHash('md5'), new LeafHasher()];
      for await (const chunk of survey.bytes()) {
        md5.update(chunk);
        leaves.update(chunk);
        yield chunk;
      }
      const { outline, size } = survey;
      read.push({ key, leaves: leaves.digest(), findings: { outline, size, md5: md5.digest('hex') } });
      blocks += outline.length;
      frameBytes += survey.frameBytes;
      if (blocks > MAX_OUTLINE_BLOCKS || frameBytes > MAX_OUTLINE_BYTES) throw tooLarge(`${MAX_OUTLINE_BLOCKS} blocks`);
    }
  }

  const total = files.reduce((sum, { size }) => sum + size, 0);
  return spool.write(bytes(), total, ({ file, offset }) => {
    return catalog.write(() => {
      buckets.provide(tree.to.bucket, tree.owner);
      let end = offset;
      return read.map(({ key, leaves, findings }) => {
        const extent = { file, offset: end, size: findings.size };
        end += extent.size;
        const ref = { bucket: tree.to.bucket, key };
        const description = { owner: tree.owner, headers: { 'content-type': tree.contentTypeOf(key) }, metadata: {} };
        return objects.recordForeign(ref, description, { leaves, extents: [extent] }, findings);
      });
    });
  });
}

async function listFiles({ root, blocks, to }: TreeImport): Promise<TreeFile[]> {
  const files = new Map<string, TreeFile>();
  let reads = 0;
  const counted: BlockSource = (cid) => {
    if (++reads > MAX_FOLDER_READS) throw tooLarge(`${MAX_FOLDER_READS} entries`);
    return blocks(cid);
  };

  async function visit(key: string, cid: CID, depth: number): Promise<void> {
    if (depth > MAX_DEPTH) throw new BadTreeError(`its folders are nested more than ${MAX_DEPTH} levels deep`);
    const entries = await readFolder(cid, counted);
    const isPrefix = key === '' || key.endsWith('/');
    if (entries) {
      for await (const [name, child] of entries) {
        if (!isPathName(name)) throw new BadTreeError(`${cid} has an entry named ${JSON.stringify(name)}`);
        await visit(isPrefix ? key + name : `${key}/${name}`, child, depth + 1);
      }
      return;
    }
    if (isPrefix) throw new BadTreeError('it is one file, and so needs a whole key, such as BUCKET/picture.png');
    if (files.has(key)) throw new BadTreeError(`it has two files for the key ${JSON.stringify(key)}`);
    if (files.size === MAX_FILES) throw tooLarge(`${MAX_FILES} files`);
    const { size } = parseFileNode(cid, await blocks(cid));
    checkKey(key);
    checkSize(size);
    files.set(key, { key, cid, size });
  }

  await visit(to.key, root, 1);
  if (files.size === 0) throw new BadTreeError('it holds no files');
  return [...files.values()];
}

function tooLarge(limit: string): BadTreeError {
  return new BadTreeError(`it is too large: about ${limit} can be added at a time, so add its folders one by one`);
}
