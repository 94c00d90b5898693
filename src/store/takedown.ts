import { CID } from 'multiformats/cid';
import type { Catalog } from '../catalog/catalog.ts';
import type { Content, ObjectRef } from '../catalog/model.ts';
import { fileCid } from '../content/unixfs/file.ts';
import { LEAF_SIZE, LeafHasher } from '../content/unixfs/leaves.ts';
import { RAW } from '../ipfs/block.ts';
import { spellingsOf } from '../ipfs/cid-spelling.ts';
import { StoreError } from './errors.ts';
import type { Store } from './store.ts';

/** The plain CID behind any spelling of a plain or sealed one. One that the store has never seen stands for itself. */
export function plainCidOf({ contents, purges }: Catalog, cid: CID): string {
  const spellings = spellingsOf(cid);
  const isIt = (other: string | null): boolean => other !== null && spellings.includes(other);
  const known =
    spellings.map((spelling) => contents.findByCid(spelling) ?? contents.findByFormCid(spelling)).find(Boolean) ??
    purges.list().find((purge) => isIt(purge.cid) || isIt(purge.sealedCid));
  return known?.cid ?? cid.toString();
}

/** With the CID that an upload of the same bytes gets, which is another for content that came with a tree of its own. */
export async function withUploadCid({ catalog, contents }: Store, cid: string): Promise<string[]> {
  const content = catalog.contents.findByCid(cid);
  if (!content || (CID.parse(cid).code === RAW && content.size <= LEAF_SIZE)) return [cid];
  const hasher = new LeafHasher();
  try {
    for await (const chunk of contents.read(content)) hasher.update(chunk);
  } catch (error) {
    // A takedown does not wait for the node.
    if (error instanceof StoreError) return [cid];
    throw error;
  }
  return [...new Set([cid, fileCid(hasher.digest(), content.size)])];
}

export function objectsWith({ contents, objects }: Catalog, cid: string): ObjectRef[] {
  const content = contents.findByCid(cid);
  return content ? objects.withContent(content.id) : [];
}

/**
 * For use within a commit: deletes every object with this content, refuses it from now on, and leaves the reconciler
 * to remove its bytes. Returns what was deleted.
 */
export function takeDown(catalog: Catalog, cid: string): ObjectRef[] {
  const content = catalog.contents.findByCid(cid);
  const sealed = content && catalog.forms.find(content.id, 'sealed');
  catalog.purges.add({ cid, sealedCid: sealed?.pin?.cid ?? null, purgedAt: Date.now() });
  // A root that was replaced may still hold what has left its group.
  catalog.groups.releaseReplaced();
  if (!content) return [];

  const deleted = catalog.objects.withContent(content.id);
  for (const ref of deleted) catalog.objects.replace(catalog.objects.find(ref), undefined);
  catalog.forms.condemn(content.id);
  catalog.contents.dropSpoolCopy(content.id);
  abortUploadsOf(catalog, content);
  return deleted;
}

function abortUploadsOf({ uploads }: Catalog, { cid, size }: Content): void {
  for (const { uploadId, leaves } of uploads.partsOfSize(size)) {
    if (fileCid(leaves, size) === cid) uploads.delete(uploadId);
  }
}
