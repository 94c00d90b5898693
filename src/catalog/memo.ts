/** Clients choose the keys, so there must be an end to them. */
const MAX_ANSWERS = 256;

/**
 * Answers that nearly every request needs, kept until the catalog changes. Each would otherwise cost a read
 * transaction, which is two system calls.
 */
export class Memo {
  private readonly answers = new Map<string, { value: unknown }>();
  private version: unknown;
  private isChecked = false;

  /** `currentVersion` changes when another process has committed. */
  constructor(private readonly currentVersion: () => unknown) {}

  /** The value is shared, and must not be changed. */
  recall<Value>(key: string, load: () => Value): Value {
    this.checkOthers();
    let answer = this.answers.get(key);
    if (!answer) {
      if (this.answers.size >= MAX_ANSWERS) this.forget();
      answer = { value: load() };
      this.answers.set(key, answer);
    }
    return answer.value as Value;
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
