import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { KEY, MiB, outcome, partList, texts } from '../s3/harness.ts';
import type { Bridge } from '../support/bridge.ts';
import { md5 } from '../support/digests.ts';
import { type RawResponse, sendRaw, signHeader } from '../support/signer.ts';
import { Random } from './random.ts';

export const BUCKET = 'media';

/** Starts every content that is only ever stored as private. */
export const SECRET = 'never to be seen by the node';

/** What the model knows of an object. `write` is stored as metadata, and tells which write it came from. */
export interface Entry {
  bytes: Buffer;
  isPrivate: boolean;
  write: string;
}

const HOT_KEYS = Array.from({ length: 40 }, (_, n) => ['top-', 'a/', 'a/b/', `own/${n}/deep/`][n % 4] + n);
const PART_SIZE = 5 * MiB;

/** Clients that write at random, and the model of what they were told. No two are at one key at once. */
export class Workload {
  readonly model = new Map<string, Entry>();
  /** Few, so that equal contents come and go all the time. The large ones have leaves in common. */
  readonly common: Buffer[];
  readonly counts = { answered: 0, refused: 0, unanswered: 0 };
  isStopping = false;
  private readonly large: Buffer;
  private readonly busy = new Set<string>();
  private writes = 0;

  constructor(
    private readonly bridge: Bridge,
    private readonly seed: string,
  ) {
    const random = new Random(`${seed} contents`);
    this.large = random.bytes(PART_SIZE + 1000);
    const small = Array.from({ length: 24 }, (_, n) => random.bytes(n ** 3));
    this.common = [...small, ...[MiB, MiB + 1, 2 * MiB + 7].map((size) => this.large.subarray(0, size))];
  }

  async runClient(name: number) {
    const random = new Random(`${this.seed} client ${name}`);
    while (!this.isStopping) {
      await sleep(random.between(0, 100));
      // A key that is written once gets no later upload that would hide its loss.
      const key = random.chance(0.06) ? `once/${name}/${random.bytes(4).toString('hex')}` : random.pick(HOT_KEYS);
      const source = random.pick([...this.model.keys(), key]);
      if (this.busy.has(key) || this.busy.has(source)) continue;
      this.busy.add(key).add(source);
      await this.operate(random, key, source);
      for (const done of [key, source]) this.busy.delete(done);
    }
  }

  /** Resolves to nothing if the connection failed. */
  send(method: string, path: string, headers: Record<string, string> = {}, body?: Buffer | string) {
    const host = `127.0.0.1:${this.bridge.port}`;
    const request = { method, url: `/${BUCKET}/${path}`, headers: { host, ...headers }, body };
    return sendRaw(this.bridge.url, signHeader(request, KEY)).catch(() => undefined);
  }

  /** Repeats a request until the answer is something other than "try again". */
  async insist(...request: Parameters<Workload['send']>): Promise<RawResponse> {
    for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(50)) {
      const response = await this.send(...request);
      if (response && response.status !== 503) return response;
    }
    return assert.fail(`${request[0]} ${request[1]} found no answer for a minute`);
  }

  private operate(random: Random, key: string, source: string) {
    const roll = random.between(0, 100);
    const next = this.newEntry(random);
    if (roll < 35) return this.change(key, next, this.send('PUT', key, headersOf(next), next.bytes));
    if (roll < 42) return this.upload(key, random.chance(0.2) ? { ...next, bytes: this.large } : next);
    if (roll < 52) return this.copy(source, key, next);
    if (roll < 65) return this.changeAcl(source, random.chance(0.5));
    if (roll < 82) return this.change(key, undefined, this.send('DELETE', key));
    return this.read(source);
  }

  private newEntry(random: Random): Entry {
    const write = String(++this.writes);
    const unique = random.bytes(random.between(16, 3000));
    if (random.chance(0.1)) return { bytes: Buffer.concat([Buffer.from(SECRET), unique]), isPrivate: true, write };
    return { bytes: random.chance(0.6) ? random.pick(this.common) : unique, isPrivate: random.chance(0.25), write };
  }

  private async copy(source: string, key: string, { isPrivate, write }: Entry) {
    const bytes = this.model.get(source)?.bytes;
    if (!bytes) return;
    const next = { bytes, isPrivate: isPrivate || bytes.includes(SECRET), write };
    const copying = { 'x-amz-copy-source': `/${BUCKET}/${source}`, 'x-amz-metadata-directive': 'REPLACE' };
    await this.change(key, next, this.send('PUT', key, { ...headersOf(next), ...copying }));
  }

  private async changeAcl(key: string, byCopy: boolean) {
    const entry = this.model.get(key);
    if (!entry || entry.bytes.includes(SECRET)) return;
    const next = { ...entry, isPrivate: !entry.isPrivate };
    if (byCopy) await this.copy(key, key, next);
    else await this.change(key, next, this.send('PUT', `${key}?acl`, { 'x-amz-acl': headersOf(next)['x-amz-acl'] }));
  }

  /** Goes on through crashes, since each answered step must survive them. */
  private async upload(key: string, next: Entry) {
    const [id] = texts(await this.insist('POST', `${key}?uploads`, headersOf(next)), 'UploadId');
    const path = `${key}?uploadId=${id}`;
    const parts = [next.bytes.subarray(0, PART_SIZE), next.bytes.subarray(PART_SIZE)].filter(
      (part, index) => index === 0 || part.length > 0,
    );
    for (const [index, part] of parts.entries()) {
      assert.equal(outcome(await this.insist('PUT', `${path}&partNumber=${index + 1}`, {}, part)), '200');
    }
    const list = partList(...parts.map((part, index): [number, string] => [index + 1, md5(part)]));
    await this.change(key, next, this.insist('POST', path, {}, list));
  }

  /** A write that is answered has happened, one that is refused has not, and any other has wholly or not at all. */
  private async change(key: string, next: Entry | undefined, sent: Promise<RawResponse | undefined>) {
    const response = await sent;
    const isDone = response !== undefined && response.status < 300;
    if (response && !isDone) assert.equal(outcome(response), '503 SlowDown', `a write to ${key}`);
    this.counts[isDone ? 'answered' : response ? 'refused' : 'unanswered']++;

    const hasHappened = response ? isDone : summaryOf(await this.insist('HEAD', key)) === expectedOf(next);
    if (hasHappened && next) this.model.set(key, next);
    else if (hasHappened) this.model.delete(key);
    if (!isDone) assert.equal(summaryOf(await this.insist('HEAD', key)), expectedOf(this.model.get(key)), key);
  }

  private async read(key: string) {
    const response = await this.send('GET', key);
    if (response && response.status !== 503) this.check(key, response);
  }

  check(key: string, response: RawResponse | undefined) {
    const entry = this.model.get(key);
    const isRight =
      response && summaryOf(response) === expectedOf(entry) && (!entry || response.body.equals(entry.bytes));
    assert(isRight, `${key} does not read back: got ${response && summaryOf(response)}, not ${expectedOf(entry)}`);
  }
}

function headersOf({ isPrivate, write }: Entry) {
  return { 'x-amz-acl': isPrivate ? 'private' : 'public-read', 'x-amz-meta-write': write };
}

function expectedOf(entry: Entry | undefined) {
  return entry
    ? `write ${entry.write}, ${entry.bytes.length} bytes, ${entry.isPrivate ? 'sealed' : 'published'}`
    : '404';
}

function summaryOf({ status, headers }: RawResponse) {
  if (status !== 200) return String(status);
  const form = headers['x-ipfs-path'] ? 'published' : 'sealed';
  return `write ${headers['x-amz-meta-write']}, ${headers['content-length']} bytes, ${form}`;
}
