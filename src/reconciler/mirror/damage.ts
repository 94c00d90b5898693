import { decode } from '@ipld/dag-pb';
import { UnixFS } from 'ipfs-unixfs';
import { CID } from 'multiformats/cid';
import type { ObjectRef } from '../../catalog/model.ts';
import { DAG_PB } from '../../ipfs/block.ts';
import { BadBlockError } from '../../ipfs/errors.ts';
import { hasBlock } from '../../ipfs/has-block.ts';
import type { Context } from '../context.ts';
import { mirrorFolder } from './folder.ts';
import type { Place } from './plan.ts';

type Names = Map<string, { children: Names }>;

/**
 * Follows these places down from the MFS root, takes out what the node can no longer read, and queues the keys that
 * were there. It reads blocks and not MFS paths, since MFS waits a minute for a missing block with its locks held.
 */
export async function mendMirror(context: Context, buckets: Map<string, Place>): Promise<void> {
  const { catalog, kubo, log } = context;
  const prefix = mirrorFolder(context).slice(1).split('/');

  const requeue = (names: string[]): Promise<void> => {
    const [bucket, ...key] = names.slice(prefix.length);
    const tops: ObjectRef[] = (bucket ? [{ name: bucket }] : catalog.buckets.list()).map(({ name }) => ({
      bucket: name,
      key: key.join('/'),
    }));
    return catalog.write(() => {
      for (const top of tops) catalog.mirror.enqueueTree(top);
    });
  };

  async function visit(names: string[], cid: CID, below: Names): Promise<void> {
    let entries: Map<string, CID>;
    try {
      entries = await entriesOf(context, cid, [...below.keys()]);
    } catch (error) {
      if (!(error instanceof BadBlockError)) throw error;
      const path = `/${names.join('/')}`;
      log.warn({ path }, `Building a part of the mirror again, because ${error.message}`);
      await requeue(names);
      // The node would take the damaged block for the new one, which often has the same CID.
      if (error.fault === 'damaged') await kubo.removeBlocks([error.cid]);
      if (names.length > 0) await kubo.mfs.unlink(path);
      return kubo.mfs.flush();
    }
    for (const [name, { children }] of below) {
      const child = entries.get(name);
      if (child) await visit([...names, name], child, children);
      // Nothing is left of a bucket's folder after the node's MFS was reset.
      else if (names.length <= prefix.length) await requeue([...names, name]);
    }
  }

  const root = await kubo.mfs.stat('/');
  const top = prefix.reduceRight<Names>((children, name) => new Map([[name, { children }]]), buckets);
  if (root) await visit([], CID.parse(root.cid), top);
}

/** Those of the names that a folder has. A file has none. */
async function entriesOf({ kubo }: Context, cid: CID, names: string[]): Promise<Map<string, CID>> {
  if (cid.code !== DAG_PB) {
    // MFS does not look into a raw block, so only its absence is in the way. A cluster's node fetches it.
    if (!kubo.cluster && !(await hasBlock(kubo.mfs.rpc, cid))) throw new BadBlockError(cid.toString(), 'missing');
    return new Map();
  }
  const { Data, Links } = decode(await kubo.getBlock(cid));
  if (!Data || UnixFS.unmarshal(Data).type !== 'hamt-sharded-directory') {
    return new Map(Links.map(({ Name = '', Hash }) => [Name, Hash]));
  }
  const entries = new Map<string, CID>();
  for (const name of names) {
    const child = await kubo.mfs.lookUp(cid, name);
    if (child) entries.set(name, child);
  }
  return entries;
}
