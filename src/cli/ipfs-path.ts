import { base16 } from 'multiformats/bases/base16';
import { CID } from 'multiformats/cid';
import { OperatorError } from '../util/errors.ts';
import { printable } from './report/output.ts';

export const IPFS_PATH_START = /^(\/ipfs\/|ipfs:\/\/)/;

/** `/ipfs/CID/a/b`, `ipfs://CID/a/b` or a bare CID. The root prints in its version's usual base, whatever was given. */
export function parseIpfsPath(text: string): { root: CID; names: string[] } {
  const [first = '', ...names] = text.replace(IPFS_PATH_START, '').split('/').filter(Boolean);
  try {
    return { root: CID.decode(CID.parse(first, first.startsWith('f') ? base16 : undefined).bytes), names };
  } catch {
    throw new OperatorError(`"${printable(first)}" is not a CID. One looks like bafy…, bafk… or Qm….`);
  }
}
