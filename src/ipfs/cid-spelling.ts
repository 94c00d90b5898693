import { bases } from 'multiformats/basics';
import { CID } from 'multiformats/cid';
import { DAG_PB, DIGEST_SIZE, RAW, SHA2_256 } from './block.ts';

/** `ipfs://CID`, `/ipfs/CID`, and gateway URLs of both styles. A path below the CID would name something else. */
const ADDRESSES = [
  /^(?:ipfs:\/\/|(?:https?:\/\/[^?#]+?)?\/ipfs\/)([^/?#]+)\/?(?:[?#].*)?$/,
  /^https?:\/\/([^./]+)\.ipfs\.[^/?#]+\/?(?:[?#].*)?$/,
];

/** A CID as a person may paste it: in any version and base, alone or as an address. */
export function readCid(text: string): CID | undefined {
  const bare = ADDRESSES.map((address) => address.exec(text)?.[1]).find(Boolean) ?? text;
  const base = Object.values(bases).find(({ prefix }) => bare.startsWith(prefix));
  try {
    return CID.parse(bare, base?.decoder);
  } catch {
    return undefined;
  }
}

/** The ways in which the catalog may have written this block's CID. Kubo itself lists every block as raw. */
export function spellingsOf({ multihash }: CID): string[] {
  const tree = CID.createV1(DAG_PB, multihash);
  const hasV0 = multihash.code === SHA2_256 && multihash.size === DIGEST_SIZE;
  return [CID.createV1(RAW, multihash), tree, ...(hasV0 ? [tree.toV0()] : [])].map(String);
}
