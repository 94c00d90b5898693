import type { Database } from './database.ts';

export interface Erasure {
  id: number;
  cid: string;
}

/** A mirror that is stuck or far behind must not keep plain blocks on the node. It mends the entries that this breaks. */
const MIRROR_WAIT_MS = 60_000;

/** Blocks to remove from the node ahead of its garbage collection. */
export class ErasureQueue {
  constructor(private readonly db: Database) {}

  enqueue(cids: Iterable<string>): void {
    for (const cid of cids) {
      this.db.run(
        'INSERT INTO erasures (cid, after_change, queued_at) VALUES (?, (SELECT coalesce(max(id), 0) FROM mirror_queue), ?)',
        cid,
        Date.now(),
      );
    }
  }

  /** Those that the mirror no longer links to, since MFS stalls on an entry whose block is gone. */
  due(limit: number): Erasure[] {
    return this.db.all(
      `SELECT id, cid FROM (SELECT * FROM erasures ORDER BY id LIMIT ?)
       WHERE queued_at <= ? OR NOT EXISTS (SELECT 1 FROM mirror_queue WHERE mirror_queue.id <= after_change)`,
      limit,
      Date.now() - MIRROR_WAIT_MS,
    );
  }

  hasAny(cids: string[]): boolean {
    return this.db.has('SELECT 1 FROM erasures WHERE cid IN (SELECT value FROM json_each(?))', JSON.stringify(cids));
  }

  remove(erasures: Erasure[]): void {
    for (const { id } of erasures) this.db.run('DELETE FROM erasures WHERE id = ?', id);
  }
}
