/** Clients choose the keys, so there must be an end to them. */
const MAX_ANSWERS = 1024;

/**
 * Answers that many requests need, kept until the catalog changes. Each would otherwise cost a read
 * transaction, which is two system calls.
 */
export class Memo {
  private readonly answers = new Map<string, { value: unknown }>();
  private version: unknown;
  private isChecked = false;

  /** `currentVersion` changes when another process has committed. */
  constructor(private readonly currentVersion: () => unknown) {}

  /** The value is shared, and must not be changed. Where its size varies, `isSmall` says whether to keep it. */
  recall<Value>(key: string, load: () => Value, isSmall?: (value: Value) => boolean): Value {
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

  /** Once in a turn of the event loop is enough: every request of that turn had begun to arrive before the check. */
  private checkOthers(): void {
    if (this.isChecked) return;
    const version = this.currentVersion();
    if (version !== this.version) this.forget();
    this.version = version;
    this.isChecked = true;
    setImmediate(() => {
      this.isChecked = false;
    });
  }
}
