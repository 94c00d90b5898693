import { LRUCache } from 'lru-cache';
import type { Database } from './database.ts';
import type { Bucket, BucketSettings, FormKind, Usage } from './model.ts';

type BucketRow = Omit<Bucket, 'settings'> & { settings: string };

const SELECT_BUCKETS = 'SELECT name, owner, created_at AS createdAt, settings FROM buckets';
const FIND_BUCKET = `${SELECT_BUCKETS} WHERE name = ?`;

const PARSED_BUCKETS = 64;

export class BucketTable {
  /** Every write reads its bucket's row afresh, and a policy makes that slow to parse. */
  private readonly parsed = new LRUCache<string, { text: string; settings: BucketSettings }>({ max: PARSED_BUCKETS });

  constructor(private readonly db: Database) {}

  find(name: string): Bucket | undefined {
    return this.db.recall(`bucket ${name}`, () => {
      const row = this.db.get<BucketRow>(FIND_BUCKET, name);
      return row && this.toBucket(row);
    });
  }

  list(): Bucket[] {
    return this.db.all<BucketRow>(`${SELECT_BUCKETS} ORDER BY name`).map((row) => this.toBucket(row));
  }

  insert({ name, owner, createdAt, settings }: Bucket): void {
    this.db.run(
      'INSERT INTO buckets (name, owner, created_at, settings) VALUES (?, ?, ?, ?)',
      name,
      owner,
      createdAt,
      JSON.stringify(settings),
    );
  }

  saveSettings(name: string, settings: BucketSettings): void {
    this.db.run('UPDATE buckets SET settings = ? WHERE name = ?', JSON.stringify(settings), name);
  }

  /** Its unfinished uploads go with it. */
  delete(name: string): void {
    this.db.run('DELETE FROM buckets WHERE name = ?', name);
  }

  usage(name: string): Record<FormKind, Usage> {
    const usage = { published: { objects: 0, bytes: 0 }, sealed: { objects: 0, bytes: 0 } };
    const rows = this.db.all<Usage & { form: FormKind }>(
      'SELECT form, objects, bytes FROM usage WHERE bucket = ?',
      name,
    );
    for (const { form, ...sums } of rows) usage[form] = sums;
    return usage;
  }

  /** A bucket whose objects, from the given key on, have yet to follow its settings. */
  nextReview(): { name: string; from: string } | undefined {
    return this.db.get('SELECT name, review_from AS "from" FROM buckets WHERE review_from IS NOT NULL');
  }

  isInReview(name: string): boolean {
    return this.db.has('SELECT 1 FROM buckets WHERE name = ? AND review_from IS NOT NULL', name);
  }

  /** The bucket whose lifecycle rules have been due for longest. */
  nextSweep(now: number): { name: string; dueAt: number; from: string } | undefined {
    return this.db.get(
      'SELECT name, sweep_at AS dueAt, sweep_from AS "from" FROM buckets WHERE sweep_at <= ? ORDER BY sweep_at LIMIT 1',
      now,
    );
  }

  /** With no time, never. */
  sweepAt(name: string, time: number | undefined, from = ''): void {
    this.db.run('UPDATE buckets SET sweep_at = ?, sweep_from = ? WHERE name = ?', time ?? null, from, name);
  }

  /** With no key, the review is over. */
  reviewFrom(name: string, key: string | undefined): void {
    this.db.run('UPDATE buckets SET review_from = ? WHERE name = ?', key ?? null, name);
  }

  private toBucket(row: BucketRow): Bucket {
    let known = this.parsed.get(row.name);
    if (known?.text !== row.settings) {
      known = { text: row.settings, settings: Object.freeze(JSON.parse(row.settings)) };
      this.parsed.set(row.name, known);
    }
    return { name: row.name, owner: row.owner, createdAt: row.createdAt, settings: known.settings };
  }
}
