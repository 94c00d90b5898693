import { CID } from 'multiformats/cid';
import type { MirrorChange } from '../../catalog/mirror-queue.ts';
import type { ObjectRef } from '../../catalog/model.ts';
import { buildDirectory, type DirectoryEntry } from '../../content/unixfs/directory.ts';
import { isPathName } from '../../content/unixfs/folder.ts';
import type { Block, Link } from '../../ipfs/block.ts';

/** One MFS path that a batch of changes touches. S3 lets it be a key and a prefix of keys at once. */
export interface Place {
  /** The file that should be here. */
  file?: Link;
  /** Files that we may have put here before. */
  previous: Set<string>;
  children: Map<string, Place>;
  /** A key here or below was deleted. */
  hasRemoval: boolean;
}

/** Arranges changes as a tree with the buckets at its top. Keys that are no MFS path are left out. */
export function planChanges(changes: MirrorChange[]): Map<string, Place> {
  const top = emptyPlace();
  for (const { bucket, key, cid, dagSize, previousCid } of changes) {
    const names = [bucket, ...key.split('/')];
    if (!names.every(isPathName)) continue;

    let place = top;
    for (const name of names) {
      const child = place.children.get(name) ?? emptyPlace();
      place.children.set(name, child);
      child.hasRemoval ||= cid === null && previousCid !== null;
      place = child;
    }
    if (cid !== null) place.file = { cid: CID.parse(cid), dagSize };
    if (previousCid !== null) place.previous.add(previousCid);
  }
  return top.children;
}

/** The tree of these keys, with nothing to change in it. */
export function placesOf(keys: ObjectRef[]): Map<string, Place> {
  return planChanges(keys.map((ref) => ({ ...ref, id: 0, cid: null, dagSize: 0, previousCid: null })));
}

/** What to link where nothing is yet: the file, or else a folder built here from all that is wanted below. */
export function buildPlace({ file, children }: Place, folders: Block[]): Link | undefined {
  if (file) return file;
  const entries = [...children].flatMap(([name, child]): DirectoryEntry[] => {
    const link = buildPlace(child, folders);
    return link ? [{ name, cid: link.cid, dagSize: link.dagSize }] : [];
  });
  if (entries.length === 0) return undefined;
  const folder = buildDirectory(entries);
  folders.push(folder);
  return folder;
}

export function emptyPlace(): Place {
  return { previous: new Set(), children: new Map(), hasRemoval: false };
}
