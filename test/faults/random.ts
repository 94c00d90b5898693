import { createCipheriv, createHash } from 'node:crypto';

/** A repeatable stream of choices. Each actor has its own, so that one's pace does not change another's choices. */
export class Random {
  private readonly stream;

  constructor(seed: string) {
    this.stream = createCipheriv('aes-256-ctr', createHash('sha256').update(seed).digest(), Buffer.alloc(16));
  }

  bytes(size: number) {
    return this.stream.update(Buffer.alloc(size));
  }

  /** From `low` up to but not including `high`. */
  between(low: number, high: number) {
    return low + (this.bytes(4).readUInt32BE() % (high - low));
  }

  chance(probability: number) {
    return this.between(0, 1e6) < probability * 1e6;
  }

  pick<T>(items: readonly T[]) {
    return items[this.between(0, items.length)];
  }

  shuffled<T>(items: readonly T[]) {
    const rest = [...items];
    return items.map(() => rest.splice(this.between(0, rest.length), 1)[0]);
  }
}
