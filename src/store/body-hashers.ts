import { createHash } from 'node:crypto';
import { MAX_SHARED_BODY } from '../content/spool/spool.ts';
import { LEAF_SIZE, LeafHasher } from '../content/unixfs/leaves.ts';
import { HelperThread } from '../util/helper-thread.ts';
import { digest, MD5_BYTES } from './digest.ts';

const digester = new HelperThread(digest, new URL('./digest-thread.js', import.meta.url));

export interface Digests {
  /** In hex. */
  md5: string;
  leaves: Buffer;
}

export interface BodyHasher {
  update(chunk: Buffer): void;
  /** Ends the body. It may be called again. */
  digests(): Digests | Promise<Digests>;
}

export function hasherFor(size: number | undefined): BodyHasher {
  return size !== undefined && size <= MAX_SHARED_BODY ? new GatheringHasher() : new StreamingHasher();
}

class StreamingHasher implements BodyHasher {
  private readonly md5 = createHash('md5');
  private readonly leaves = new LeafHasher();
  private result: Digests | undefined;

  update(chunk: Buffer): void {
    this.md5.update(chunk);
    this.leaves.update(chunk);
  }

  digests(): Digests {
    this.result ??= { md5: this.md5.digest('hex'), leaves: this.leaves.digest() };
    return this.result;
  }
}

/** For a body that the spool holds in memory anyway. In one piece, it can be hashed on another core. */
class GatheringHasher implements BodyHasher {
  private chunks: Buffer[] = [];
  private size = 0;
  private result: Promise<Digests> | undefined;

  update(chunk: Buffer): void {
    this.size += chunk.length;
    if (this.size > LEAF_SIZE) throw new RangeError('a body is longer than it was said to be');
    this.chunks.push(chunk);
  }

  digests(): Promise<Digests> {
    this.result ??= digester.run(this.chunks).then((both) => ({
      md5: both.toString('hex', 0, MD5_BYTES),
      leaves: both.subarray(MD5_BYTES),
    }));
    // A failure is met when the digests are needed, which may be after an fsync.
    this.result.catch(() => {});
    this.chunks = [];
    return this.result;
  }
}
