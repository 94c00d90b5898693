export type Verdict = 'ok' | 'advice' | 'broken';

export interface Finding {
  check: string;
  verdict: Verdict;
  message: string;
  /** Every finding but `ok` has one. */
  fix?: string;
}

/** Makes the findings of one check. */
export class Check {
  constructor(private readonly check: string) {}

  ok(message: string): Finding {
    return { check: this.check, verdict: 'ok', message };
  }

  advice(message: string, fix: string): Finding {
    return { check: this.check, verdict: 'advice', message, fix };
  }

  broken(message: string, fix: string): Finding {
    return { check: this.check, verdict: 'broken', message, fix };
  }
}
