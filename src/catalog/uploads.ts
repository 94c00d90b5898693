import { merge } from '../util/merge.ts';
import type { Database } from './database.ts';
import type { KeyBound } from './key-range.ts';
import type { Part, Upload } from './model.ts';

type UploadRow = Pick<Upload, 'id' | 'bucket' | 'key' | 'createdAt'> & { attributes: string };
type PartRow = Omit<Part, 'checksum'> & { checksum: string | null };

const SELECT_UPLOADS = 'SELECT id, bucket, key, created_at AS createdAt, attributes FROM uploads';

function toUpload({ id, bucket, key, createdAt, attributes }: UploadRow): Upload {
  const { description, checksum } = JSON.parse(attributes);
  return { id, bucket, key, createdAt, description, checksum };
}

export class UploadTable {
  constructor(private readonly db: Database) {}

  find(id: string): Upload | undefined {
    const row = this.db.get<UploadRow>(`${SELECT_UPLOADS} WHERE id = ?`, id);
    return row && toUpload(row);
  }

  /** By key and then age, for keys from `from` up to but not including `to`. At `from` itself, only after `afterId`. */
  list(bucket: string, from: KeyBound, afterId: string, to: KeyBound, limit: number): Upload[] {
    return this.db
      .all<UploadRow>(
        `${SELECT_UPLOADS} WHERE bucket = ? AND (key, id) > (?, ?) AND key < ? ORDER BY key, id LIMIT ?`,
        bucket,
        from,
        afterId,
        to,
        limit,
      )
      .map(toUpload);
  }

  count(): number {
    return this.db.value('SELECT count(*) FROM uploads') ?? 0;
  }

  idleSince(time: number, limit: number): string[] {
    return this.db.column('SELECT id FROM uploads WHERE active_at <= ? LIMIT ?', time, limit);
  }

  /** Of the keys from `from` up to but not including `to`. */
  createdBefore(bucket: string, from: KeyBound, to: KeyBound, time: number, limit: number): string[] {
    return this.db.column(
      'SELECT id FROM uploads WHERE bucket = ? AND key >= ? AND key < ? AND created_at < ? LIMIT ?',
      bucket,
      from,
      to,
      time,
      limit,
    );
  }

  insert({ id, bucket, key, createdAt, description, checksum }: Upload): void {
    this.db.run(
      'INSERT INTO uploads (id, bucket, key, created_at, active_at, attributes) VALUES (?, ?, ?, ?, ?, ?)',
      id,
      bucket,
      key,
      createdAt,
      createdAt,
      JSON.stringify({ description, checksum }),
    );
  }

  update({ id, description, checksum }: Upload): void {
    this.db.run('UPDATE uploads SET attributes = ? WHERE id = ?', JSON.stringify({ description, checksum }), id);
  }

  /** Its parts go with it. */
  delete(id: string): void {
    this.db.run('DELETE FROM uploads WHERE id = ?', id);
  }

  parts(uploadId: string, afterNumber: number, limit: number): Part[] {
    return this.db
      .all<PartRow>(
        `SELECT number, etag, checksum, modified_at AS modifiedAt, file, offset, size, leaves
         FROM parts WHERE upload_id = ? AND number > ? ORDER BY number LIMIT ?`,
        uploadId,
        afterNumber,
        limit,
      )
      .map((row) => ({ ...row, checksum: row.checksum === null ? undefined : JSON.parse(row.checksum) }));
  }

  partsOfSize(size: number): { uploadId: string; leaves: Buffer }[] {
    return this.db.all('SELECT upload_id AS uploadId, leaves FROM parts WHERE size = ?', size);
  }

  /** Whether this very part is still there, and not another that was sent under its number. */
  hasPart(uploadId: string, { number, file, offset, size }: Part): boolean {
    return this.db.has(
      'SELECT 1 FROM parts WHERE upload_id = ? AND number = ? AND file = ? AND offset = ? AND size = ?',
      uploadId,
      number,
      file,
      offset,
      size,
    );
  }

  savePart(uploadId: string, part: Part): void {
    // Not INSERT OR REPLACE, which would skip the trigger that releases the old part's file.
    this.db.run('DELETE FROM parts WHERE upload_id = ? AND number = ?', uploadId, part.number);
    this.db.run(
      `INSERT INTO parts (upload_id, number, etag, checksum, modified_at, file, offset, size, leaves)
       VALUES (@uploadId, @number, @etag, @checksum, @modifiedAt, @file, @offset, @size, @leaves)`,
      merge(part, { uploadId, checksum: part.checksum ? JSON.stringify(part.checksum) : null }),
    );
    this.db.run('UPDATE uploads SET active_at = ? WHERE id = ?', part.modifiedAt, uploadId);
  }
}
