import { createHash, type Hash } from 'node:crypto';
import type { CID } from 'multiformats/cid';
import { DIGEST_SIZE, RAW, sha256Cid } from '../../ipfs/block.ts';
import type { ByteRange } from '../byte-range.ts';

/** From the unixfs-v1-2025 profile. It decides every CID. */
export const LEAF_SIZE = 2 ** 20;

/** One raw block of a file. */
export interface Leaf {
  cid: CID;
  /** Its position in the file. */
  start: number;
}

/** Computes a file's leaf hashes, end to end in one buffer, without holding any of its bytes. */
export class LeafHasher {
  private readonly digests: Buffer[] = [];
  private hash: Hash = createHash('sha256');
  private room = LEAF_SIZE;

  update(chunk: Uint8Array): void {
    let rest = chunk;
    while (rest.length > this.room) {
      this.digests.push(this.hash.update(rest.subarray(0, this.room)).digest());
      rest = rest.subarray(this.room);
      this.hash = createHash('sha256');
      this.room = LEAF_SIZE;
    }
    this.hash.update(rest);
    this.room -= rest.length;
  }

  /** An empty file has one empty leaf. */
  digest(): Buffer {
    return Buffer.concat([...this.digests, this.hash.digest()]);
  }
}

/** The leaves that a range touches, or all of them. */
export function* leavesIn(leaves: Buffer, range?: ByteRange): Generator<Leaf> {
  const first = range ? Math.floor(range.start / LEAF_SIZE) : 0;
  const end = range ? Math.ceil(range.end / LEAF_SIZE) : leaves.length / DIGEST_SIZE;
  for (let index = first; index < end; index++) {
    const digest = leaves.subarray(index * DIGEST_SIZE, (index + 1) * DIGEST_SIZE);
    yield { cid: sha256Cid(RAW, digest), start: index * LEAF_SIZE };
  }
}
