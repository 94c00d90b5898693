import type { Database } from './database.ts';

export interface Announcement {
  contentId: number;
  /** Null if no object has the content in the plain any more. */
  cid: string | null;
}

/** Published contents that the network has not been told of yet. */
export class AnnouncementQueue {
  constructor(private readonly db: Database) {}

  enqueue(contentId: number): void {
    this.db.run('INSERT INTO announcements VALUES (?) ON CONFLICT DO NOTHING', contentId);
  }

  /** Newest first, since those are being looked for. */
  next(limit: number): Announcement[] {
    return this.db.all(
      `SELECT queue.content_id AS contentId,
         (SELECT cid FROM forms WHERE content_id = queue.content_id AND kind = 'published'
            AND EXISTS (SELECT 1 FROM objects WHERE content_id = queue.content_id AND form = 'published')) AS cid
       FROM announcements AS queue ORDER BY queue.content_id DESC LIMIT ?`,
      limit,
    );
  }

  remove(announcements: Announcement[]): void {
    for (const { contentId } of announcements) this.db.run('DELETE FROM announcements WHERE content_id = ?', contentId);
  }
}
