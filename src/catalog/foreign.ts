import type { Outline } from '../content/unixfs/outline.ts';
import type { Database } from './database.ts';
import type { Content } from './model.ts';

/** What reading a foreign tree to its end has shown. */
export interface Findings {
  outline: Outline;
  size: number;
  md5: string;
}

/** Contents whose published tree another program built, and the pins that aricanduva left on them. */
export class ForeignTable {
  constructor(private readonly db: Database) {}

  /** Absent for a tree that we built, and for one that is still `inherited`. */
  outline(contentId: number): Outline | undefined {
    const outline: Outline = this.db.all(
      `SELECT cid, frame, data_at AS dataAt, data_size AS dataSize FROM outlines
       WHERE content_id = ? ORDER BY position`,
      contentId,
    );
    return outline.length > 0 ? outline : undefined;
  }

  /** An inherited object has its CID for an ETag until now, and a length that only the old database vouched for. */
  saveFindings({ id, cid }: Content, { outline, size, md5 }: Findings): void {
    this.db.run('DELETE FROM outlines WHERE content_id = ?', id);
    for (const [position, { cid, frame, dataAt, dataSize }] of outline.entries()) {
      this.db.run('INSERT INTO outlines VALUES (?, ?, ?, ?, ?, ?)', id, position, cid, frame, dataAt, dataSize);
    }
    this.db.run('UPDATE objects SET etag = ? WHERE content_id = ? AND etag = ?', md5, id, cid);
    if (this.db.run('UPDATE contents SET size = ? WHERE id = ? AND size != ?', size, id, size) === 0) return;
    this.db.run(
      `UPDATE usage SET bytes = bytes + growth
       FROM (SELECT bucket, form, sum(? - size) AS growth FROM objects WHERE content_id = ? GROUP BY 1, 2) AS changed
       WHERE usage.bucket = changed.bucket AND usage.form = changed.form`,
      BigInt(size),
      id,
    );
    this.db.run('UPDATE objects SET size = ? WHERE content_id = ?', size, id);
  }

  /** Does nothing for a content that has no such pin. */
  releasePin(cid: string): void {
    this.db.run('UPDATE inherited_pins SET released = 1 WHERE cid = ?', cid);
  }

  releasedPins(limit: number): string[] {
    return this.db.column('SELECT cid FROM inherited_pins WHERE released LIMIT ?', limit);
  }

  hasPin(cid: string): boolean {
    return this.db.has('SELECT 1 FROM inherited_pins WHERE cid = ?', cid);
  }

  /** For a move: on another node, a nameless pin on the same CID is a stranger's. */
  forgetAllPins(): void {
    this.db.run('DELETE FROM inherited_pins');
  }

  forgetPin(cid: string): void {
    this.db.run('DELETE FROM inherited_pins WHERE cid = ?', cid);
  }
}
