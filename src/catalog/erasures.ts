import type { Database } from './database.ts';

export interface Erasure {
  id: number;
  cid: string;
}

/** Blocks to remove from the node ahead of its garbage collection. */
export class ErasureQueue {
  constructor(private readonly db: Database) {}

  enqueue(cids: Iterable<string>): void {
    for (const cid of cids) {
      this.db.run(
        'INSERT INTO erasures (cid, after_change) VALUES (?, (SELECT coalesce(max(id), 0) FROM mirror_queue))',
        cid,
      );
    }
  }

  /** Those that the mirror no longer links to. The node cannot even remove an entry whose block is gone. */
  due(limit: number): Erasure[] {
    return this.db.all(
      `SELECT id, cid FROM (SELECT * FROM erasures ORDER BY id LIMIT ?)
       WHERE NOT EXISTS (SELECT 1 FROM mirror_queue WHERE mirror_queue.id <= after_change)`,
      limit,
    );
  }

  remove(erasures: Erasure[]): void {
    for (const { id } of erasures) this.db.run('DELETE FROM erasures WHERE id = ?', id);
  }
}
