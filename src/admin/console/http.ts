import type { IncomingMessage } from 'node:http';

/** The largest form is a list of prefixes. */
const MAX_JSON_BYTES = 64 * 1024;

/** A refusal whose message the page shows as it is. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The fields of a call, from its query or its JSON body. */
export class Input {
  constructor(private readonly fields: Record<string, unknown>) {}

  static async read(request: IncomingMessage, url: URL): Promise<Input> {
    if (request.method !== 'POST') return new Input(Object.fromEntries(url.searchParams));
    // Node holds a body to its declared length.
    if (!(Number(request.headers['content-length']) <= MAX_JSON_BYTES)) {
      throw new Refusal(413, `Expected a Content-Length of at most ${MAX_JSON_BYTES} bytes.`);
    }
    const text = Buffer.concat(await request.toArray()).toString();
    try {
      return new Input({ ...JSON.parse(text) });
    } catch {
      throw new Refusal(400, 'Expected a JSON body.');
    }
  }

  has(name: string): boolean {
    return this.fields[name] !== undefined;
  }

  text(name: string): string {
    const value = this.fields[name];
    if (typeof value !== 'string') throw new Refusal(400, `Expected ${name} to be text.`);
    return value;
  }

  flag(name: string): boolean {
    const value = this.fields[name];
    if (typeof value !== 'boolean') throw new Refusal(400, `Expected ${name} to be true or false.`);
    return value;
  }

  texts(name: string): string[] {
    const value = this.fields[name];
    if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
    throw new Refusal(400, `Expected ${name} to be a list of texts.`);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice {
    const found = choices.find((choice) => choice === this.fields[name]);
    if (found === undefined) throw new Refusal(400, `Expected ${name} to be one of ${choices.join(', ')}.`);
    return found;
  }
}
