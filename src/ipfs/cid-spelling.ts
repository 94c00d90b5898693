import { bases } from 'multiformats/basics';
import { CID } from 'multiformats/cid';
import { DAG_PB, isSha256, RAW } from './block.ts';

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
  return [RAW, DAG_PB].flatMap((codec) => versionsOf(CID.createV1(codec, multihash)));
}

/** As version 1, which is how a subdomain gateway shows an old CID, and as version 0 where it has one. */
export function versionsOf(cid: CID): string[] {
  const v1 = cid.toV1();
  return (cid.code === DAG_PB && isSha256(cid) ? [v1, v1.toV0()] : [v1]).map(String);
}
