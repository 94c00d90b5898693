import type { Extent, SpoolCopy } from '../content/spool/extent.ts';
import type { Database } from './database.ts';
import type { Content } from './model.ts';

/** Contents, and where the spooled ones lie. */
export class ContentTable {
  constructor(private readonly db: Database) {}

  find(id: number): Content | undefined {
    return this.db.get('SELECT id, cid, size FROM contents WHERE id = ?', id);
  }

  findByCid(cid: string): Content | undefined {
    return this.db.get('SELECT id, cid, size FROM contents WHERE cid = ?', cid);
  }

  /** By the CID that it is pinned under, plain or sealed. This reads every form. */
  findByFormCid(cid: string): Content | undefined {
    return this.db.get(
      'SELECT id, cid, size FROM contents WHERE id IN (SELECT content_id FROM forms WHERE cid = ?)',
      cid,
    );
  }

  findOrInsert(cid: string, size: number): Content {
    return this.findByCid(cid) ?? this.insert(cid, size, null);
  }

  /** For bytes that the catalog does not have yet. */
  insertSpooled(cid: string, size: number, { leaves, extents }: SpoolCopy): Content {
    const content = this.insert(cid, size, leaves);
    this.insertExtents(content.id, extents);
    return content;
  }

  delete(id: number): void {
    this.db.run('DELETE FROM contents WHERE id = ?', id);
  }

  isSpooled(id: number): boolean {
    return this.db.has('SELECT 1 FROM contents WHERE id = ? AND leaves IS NOT NULL', id);
  }

  spoolCopy(id: number): SpoolCopy | undefined {
    const leaves = this.db.value<Buffer | null>('SELECT leaves FROM contents WHERE id = ?', id);
    if (!leaves) return undefined;
    const extents = this.db.all<Extent>(
      'SELECT file, offset, size FROM extents WHERE content_id = ? ORDER BY position',
      id,
    );
    return { leaves, extents };
  }

  /** Takes the place of any earlier copy, which may have been damaged since. */
  saveSpoolCopy(id: number, { leaves, extents }: SpoolCopy): void {
    this.db.run('DELETE FROM extents WHERE content_id = ?', id);
    this.db.run('UPDATE contents SET leaves = ? WHERE id = ?', leaves, id);
    this.insertExtents(id, extents);
  }

  dropSpoolCopy(id: number): void {
    this.db.run('DELETE FROM extents WHERE content_id = ?', id);
    this.db.run('UPDATE contents SET leaves = NULL WHERE id = ?', id);
  }

  /** Of contents and of parts. */
  spooledBytes(): number {
    return this.db.one<{ bytes: number }>('SELECT spool_bytes AS bytes FROM totals').bytes;
  }

  /** What all objects hold, with equal bytes counted once. */
  distinctBytes(): number {
    return this.db.one<{ bytes: number }>('SELECT distinct_bytes AS bytes FROM totals').bytes;
  }

  namesFile(file: string): boolean {
    return this.db.has('SELECT 1 FROM extents WHERE file = ? UNION ALL SELECT 1 FROM parts WHERE file = ?', file, file);
  }

  /** What contents and parts have of a file, in order. */
  extentsIn(file: string): Extent[] {
    return this.db.all(
      `SELECT file, offset, size FROM extents WHERE file = @file
       UNION ALL SELECT file, offset, size FROM parts WHERE file = @file ORDER BY 2`,
      { file },
    );
  }

  /** Files that lost a row. Taking them off the list first means that a row lost meanwhile lists them again. */
  takeReleasedFiles(limit: number): string[] {
    return this.db.column(
      'DELETE FROM released_files WHERE file IN (SELECT file FROM released_files LIMIT ?) RETURNING file',
      limit,
    );
  }

  hasReleasedFiles(): boolean {
    return this.db.has('SELECT 1 FROM released_files');
  }

  private insert(cid: string, size: number, leaves: Buffer | null): Content {
    const id = this.db.insert('INSERT INTO contents (cid, size, leaves) VALUES (?, ?, ?)', cid, size, leaves);
    return { id, cid, size };
  }

  private insertExtents(id: number, extents: Extent[]): void {
    for (const [position, { file, offset, size }] of extents.entries()) {
      this.db.run('INSERT INTO extents VALUES (?, ?, ?, ?, ?)', id, position, file, offset, size);
    }
  }
}
