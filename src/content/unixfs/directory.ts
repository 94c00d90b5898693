import { encode, prepare } from '@ipld/dag-pb';
import { UnixFS } from 'ipfs-unixfs';
import { type Block, blockOf, DAG_PB, type Link } from '../../ipfs/block.ts';

export interface DirectoryEntry extends Link {
  name: string;
}

const DIRECTORY_DATA = new UnixFS({ type: 'directory' }).marshal();

/** A directory in one block, so the caller keeps the entries few. */
export function buildDirectory(entries: DirectoryEntry[]): Block & Link {
  const links = entries.map(({ name, cid, dagSize }) => ({ Name: name, Hash: cid, Tsize: dagSize }));
  const block = blockOf(DAG_PB, encode(prepare({ Data: DIRECTORY_DATA, Links: links })));
  return { ...block, dagSize: entries.reduce((sum, { dagSize }) => sum + dagSize, block.bytes.length) };
}
