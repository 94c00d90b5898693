import { CID } from 'multiformats/cid';
import type { ObjectRef } from '../catalog/model.ts';
import { readCid } from '../ipfs/cid-spelling.ts';
import { OperatorError } from '../util/errors.ts';
import { printable } from './report/output.ts';

export const IPFS_PATH_START = /^(\/ipfs\/|ipfs:\/\/)/;

/** `BUCKET/KEY`, where the key may be empty. */
export function parseRef(text: string): ObjectRef {
  const [bucket = '', ...key] = text.replace(/^s3:\/\//, '').split('/');
  return { bucket, key: key.join('/') };
}

/** `/ipfs/CID/a/b`, `ipfs://CID/a/b` or a bare CID. The root prints in its version's usual base, whatever was given. */
export function parseIpfsPath(text: string): { root: CID; names: string[] } {
  const [first = '', ...names] = text.replace(IPFS_PATH_START, '').split('/').filter(Boolean);
  const root = readCid(first);
  if (!root) throw new OperatorError(`"${printable(first)}" is not a CID. One looks like bafy…, bafk… or Qm….`);
  return { root: CID.decode(root.bytes), names };
}
