import type { Database } from './database.ts';
import { endOfPrefix } from './key-range.ts';
import type { ObjectRef } from './model.ts';

export interface MirrorChange extends ObjectRef {
  id: number;
  previousCid: string | null;
  /** What the entry should be now, if there should be one. */
  cid: string | null;
  dagSize: number;
}

export type MirrorCheck = Pick<MirrorChange, 'id' | 'bucket' | 'key'>;

/** How far to look past changes that wait for their pin. */
const LOOK_AHEAD = 2048;

/** Takes a few milliseconds to queue. */
const KEYS_PER_RANGE_STEP = 4096;

const IS_MIRRORED = "SELECT 1 FROM buckets WHERE name = ? AND (settings ->> 'mirror' OR review_from IS NOT NULL)";

const KEYS_IN_RANGE = `
  SELECT key FROM objects WHERE bucket = @bucket AND key >= @from AND key < @end
    AND (SELECT settings ->> 'mirror' FROM buckets WHERE name = @bucket)`;

/** Holds keys to look at, not orders, so a stale or repeated row does no harm. */
export class MirrorQueue {
  constructor(private readonly db: Database) {}

  enqueue({ bucket, key }: ObjectRef, previousCid: string | null): void {
    if (!this.db.has(IS_MIRRORED, bucket)) return;
    this.db.run('INSERT INTO mirror_queue (bucket, key, previous_cid) VALUES (?, ?, ?)', bucket, key, previousCid);
  }

  /** For a content that got pinned only after its changes were passed over. */
  enqueueContent(contentId: number): void {
    this.db.run(
      `INSERT INTO mirror_queue (bucket, key)
       SELECT bucket, key FROM objects WHERE content_id = ? AND form = 'published'`,
      contentId,
    );
  }

  /** MFS cannot hold `a` beside `a/b`. When the file `a` goes, the keys below it get their turn. */
  enqueueBelow({ bucket, key }: ObjectRef): void {
    this.enqueueRange(bucket, `${key}/`, `${key}/`);
  }

  /** For a part of the mirror that is lost: a key and all below it, or with no key the bucket. */
  enqueueTree(ref: ObjectRef): void {
    if (ref.key === '') {
      this.enqueueRange(ref.bucket, '', '');
    } else {
      this.enqueueIfStored(ref);
      this.enqueueBelow(ref);
    }
  }

  hasRanges(): boolean {
    return this.db.has('SELECT 1 FROM mirror_ranges');
  }

  /** Queues the next keys of a long stretch. */
  continueRange(): void {
    const range = this.db.get<{ bucket: string; prefix: string; from: string }>(
      'SELECT bucket, prefix, from_key AS "from" FROM mirror_ranges',
    );
    if (!range) return;
    this.db.run('DELETE FROM mirror_ranges WHERE bucket = ? AND prefix = ?', range.bucket, range.prefix);
    this.enqueueRange(range.bucket, range.prefix, range.from);
  }

  /** And when the folder `a` goes, so does the key `a`. */
  enqueueIfStored({ bucket, key }: ObjectRef): void {
    this.db.run(
      `INSERT INTO mirror_queue (bucket, key)
       SELECT bucket, key FROM objects WHERE bucket = ? AND key = ? AND form = 'published'`,
      bucket,
      key,
    );
  }

  /**
   * The oldest changes, without those whose content is about to be pinned. One that fails to is not waited for, nor is
   * an inherited one, whose turn may be hours away.
   */
  ready(limit: number): MirrorChange[] {
    return this.db.all(
      `SELECT queue.id, queue.bucket, queue.key, previous_cid AS previousCid, forms.cid, dag_size AS dagSize
       FROM (SELECT * FROM mirror_queue ORDER BY id LIMIT ${LOOK_AHEAD}) AS queue
       LEFT JOIN objects ON objects.bucket = queue.bucket AND objects.key = queue.key AND form = 'published'
         AND (SELECT settings ->> 'mirror' FROM buckets WHERE name = queue.bucket)
       LEFT JOIN forms ON forms.content_id = objects.content_id AND kind = 'published' AND damage IS NULL
       WHERE state IS NULL OR group_id IS NOT NULL OR failures > 0 OR state = 'inherited'
       ORDER BY queue.id LIMIT ?`,
      limit,
    );
  }

  /** The keys from `from` to `to` that wait here. This reads the whole queue. */
  keysBetween(bucket: string, from: string, to: string): Set<string> {
    return new Set(
      this.db.column<string>('SELECT key FROM mirror_queue WHERE bucket = ? AND key BETWEEN ? AND ?', bucket, from, to),
    );
  }

  remove(changes: MirrorChange[]): void {
    for (const { id } of changes) this.db.run('DELETE FROM mirror_queue WHERE id = ?', id);
  }

  size(): number {
    return this.db.one<{ count: number }>(
      'SELECT mirror_changes + (SELECT count(*) FROM mirror_ranges) AS count FROM totals',
    ).count;
  }

  checkLater(changes: ObjectRef[], time: number): void {
    for (const { bucket, key } of changes) {
      this.db.run('INSERT INTO mirror_checks (bucket, key, check_at) VALUES (?, ?, ?)', bucket, key, time);
    }
  }

  /** For a damaged content: MFS would wait for its missing block when the key is next changed. */
  checkContent(contentId: number): void {
    this.db.run(
      `INSERT INTO mirror_checks (bucket, key, check_at)
       SELECT bucket, key, 0 FROM objects WHERE content_id = ? AND form = 'published'`,
      contentId,
    );
  }

  dueChecks(limit: number): MirrorCheck[] {
    return this.db.all(
      'SELECT id, bucket, key FROM (SELECT * FROM mirror_checks ORDER BY id LIMIT ?) WHERE check_at <= ?',
      limit,
      Date.now(),
    );
  }

  removeChecks(checks: MirrorCheck[]): void {
    for (const { id } of checks) this.db.run('DELETE FROM mirror_checks WHERE id = ?', id);
  }

  private enqueueRange(bucket: string, prefix: string, from: string): void {
    const range = { bucket, from, end: endOfPrefix(prefix) };
    if (!this.db.has(KEYS_IN_RANGE, range)) return;
    const [rest] = this.db.column<string>(`${KEYS_IN_RANGE} ORDER BY key LIMIT 1 OFFSET ${KEYS_PER_RANGE_STEP}`, range);
    if (rest !== undefined) this.db.run('INSERT OR REPLACE INTO mirror_ranges VALUES (?, ?, ?)', bucket, prefix, rest);
    // A new bucket's keys are mostly in the queue already.
    this.db.run(
      `INSERT INTO mirror_queue (bucket, key)
       SELECT @bucket, key FROM (${KEYS_IN_RANGE} AND form = 'published')
       EXCEPT SELECT * FROM (SELECT bucket, key FROM mirror_queue ORDER BY id LIMIT ${KEYS_PER_RANGE_STEP})`,
      { ...range, end: rest ?? range.end },
    );
  }
}
