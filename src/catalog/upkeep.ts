import type { Database } from './database.ts';

/** Work that has failed more often than this is not waited for. */
const HOPEFUL_FAILURES = 3;

export interface ScrubPlace {
  /** The id of the last content that was read. */
  after: number;
  dueAt: number;
}

/** What checks, repairs and backups keep in the catalog. */
export class UpkeepTable {
  constructor(private readonly db: Database) {}

  /** What SQLite finds wrong with the file. This reads all of it, so the server never asks. */
  faults(): string[] {
    return this.db.column(
      `SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check != 'ok'
       UNION ALL SELECT DISTINCT 'a row of ' || "table" || ' lacks its row in ' || parent FROM pragma_foreign_key_check`,
    );
  }

  /** The work of a full pass over the node, to pace it or show its progress. */
  totals(): { forms: number; objects: number } {
    return this.db.one(
      'SELECT (SELECT total(members) FROM groups) AS forms, (SELECT total(objects) FROM usage) AS objects',
    );
  }

  damagedForms(): number {
    return this.db.one<{ count: number }>(
      `SELECT count(*) AS count FROM (SELECT content_id, kind FROM forms WHERE damage = 'found'
       UNION SELECT content_id, kind FROM forms WHERE state != 'held' AND state = 'lost')`,
    ).count;
  }

  scrubPlace(): ScrubPlace {
    return this.db.one('SELECT scrub_after AS after, scrub_due_at AS dueAt FROM upkeep');
  }

  saveScrubPlace(place: ScrubPlace): void {
    this.db.run('UPDATE upkeep SET scrub_after = @after, scrub_due_at = @dueAt', place);
  }

  /** When the last complete backup took its snapshot. */
  backedUpAt(): number | null {
    return this.db.one<{ at: number | null }>('SELECT backed_up_at AS at FROM upkeep').at;
  }

  noteBackup(at: number): void {
    this.db.run('UPDATE upkeep SET backed_up_at = ?', at);
  }

  isMirrorApart(): boolean {
    return this.db.has('SELECT 1 FROM upkeep WHERE mirror_apart');
  }

  setMirrorApart(isApart: boolean): void {
    this.db.run('UPDATE upkeep SET mirror_apart = ?', Number(isApart));
  }

  isLeased(): boolean {
    return this.db.has('SELECT 1 FROM leases WHERE expires_at > ?', Date.now());
  }

  saveLease(id: string, expiresAt: number): void {
    this.db.run('INSERT OR REPLACE INTO leases VALUES (?, ?)', id, expiresAt);
    this.db.run('DELETE FROM leases WHERE expires_at <= ?', Date.now());
  }

  requestRepin(groupId: string): void {
    this.db.run('INSERT INTO repins SELECT id FROM groups WHERE id = ? ON CONFLICT DO NOTHING', groupId);
  }

  /** A group to pin afresh, or else one with members whose blocks are back. */
  nextRepin(): { groupId: string; afresh: number } | undefined {
    return this.db.get(
      `SELECT group_id AS groupId, 1 AS afresh FROM repins
       UNION ALL SELECT group_id, 0 FROM forms WHERE damage = 'undone' LIMIT 1`,
    );
  }

  finishRepin(groupId: string): void {
    this.db.run('DELETE FROM repins WHERE group_id = ?', groupId);
  }

  /** How much the reconciler has yet to do about damage. Ordinary uploads do not count, so a busy store reaches 0. */
  repairsLeft(): number {
    return this.db.one<{ count: number }>(
      `SELECT (SELECT count(*) FROM repins) + (SELECT count(*) FROM forms WHERE damage = 'undone')
            + (SELECT count(*) FROM mirror_checks WHERE check_at = 0)
            + (SELECT count(*) FROM forms WHERE state != 'held' AND state IN ('unspooled', 'damaged', 'waiting')
               AND failures BETWEEN 1 AND ${HOPEFUL_FAILURES}) AS count`,
    ).count;
  }

  /** Counts the mirror changes and the due roots that are there now, for as long as they remain. */
  watchQueues(): () => number {
    const { last } = this.db.one<{ last: number | null }>('SELECT max(id) AS last FROM mirror_queue');
    const now = Date.now();
    return () =>
      this.db.one<{ count: number }>(
        `SELECT (SELECT count(*) FROM mirror_queue WHERE id <= ?) + (SELECT count(*) FROM mirror_ranges)
              + (SELECT count(*) FROM loose_roots WHERE release_at <= ? AND made_at <= ?) AS count`,
        last,
        now,
        now,
      ).count;
  }
}
