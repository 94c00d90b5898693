/** Clients choose the keys, so there must be an end to their number and their length. */
const MAX_ANSWERS = 1024;
const MAX_KEY_LENGTH = 2048;

/** How long another process's commit can go unnoticed: less than it takes a command to end. */
const LONGEST_TRUST_MS = 1;

/**
 * Answers that many requests need, kept until the catalog changes. Each would otherwise cost a read
 * transaction, which is two system calls.
 */
export class Memo {
  private readonly answers = new Map<string, { value: unknown }>();
  private version: unknown;
  private checkedAt = Number.NEGATIVE_INFINITY;

  /** `currentVersion` changes when another process has committed. */
  constructor(private readonly currentVersion: () => unknown) {}

  /** The value is shared, and must not be changed. Where its size varies, `isSmall` says whether to keep it. */
  recall<Value>(key: string, load: () => Value, isSmall?: (value: Value) => boolean): Value {
    if (key.length > MAX_KEY_LENGTH) return load();
    this.checkOthers();
    const answer = this.answers.get(key);
    if (answer) return answer.value as Value;
    const value = load();
    if (this.answers.size >= MAX_ANSWERS) this.forget();
    if (isSmall?.(value) ?? true) this.answers.set(key, { value });
    return value;
  }

  forget(): void {
    this.answers.clear();
  }

  /** Requests that are handled together share a check. */
  private checkOthers(): void {
    const now = performance.now();
    if (now - this.checkedAt < LONGEST_TRUST_MS) return;
    const version = this.currentVersion();
    if (version !== this.version) this.forget();
    this.version = version;
    this.checkedAt = now;
    setImmediate(() => {
      this.checkedAt = Number.NEGATIVE_INFINITY;
    });
  }
}
