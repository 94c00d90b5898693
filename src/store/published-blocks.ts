import { CID } from 'multiformats/cid';
import type { Content } from '../catalog/model.ts';
import { buildFile, leafBlocks } from '../content/unixfs/file.ts';
import { fillOutline, Survey } from '../content/unixfs/outline.ts';
import type { BlockSource } from '../content/unixfs/read.ts';
import type { Block } from '../ipfs/block.ts';
import type { Store } from './store.ts';

/** The blocks under a content's CID, cut from its plain bytes, which can be read wherever it is at the moment. */
export async function* publishedBlocks(store: Store, content: Content, node: BlockSource): AsyncGenerator<Block> {
  const { catalog, contents } = store;
  if (catalog.forms.isInherited(content.id)) return yield* new Survey(CID.parse(content.cid), node).blocks();
  const outline = catalog.foreign.outline(content.id);
  if (outline) return yield* fillOutline(outline, contents.read(content));

  const digests: Uint8Array[] = [];
  for await (const leaf of leafBlocks(contents.read(content))) {
    digests.push(leaf.cid.multihash.digest);
    yield leaf;
  }
  yield* buildFile(Buffer.concat(digests), content.size).branches;
}
