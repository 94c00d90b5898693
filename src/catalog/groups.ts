import type { Database } from './database.ts';

export interface Group {
  id: string;
  root: string;
  members: number;
  pinnedAt: number;
}

export interface LooseRoot {
  cid: string;
  groupId: string;
  confirmed: number;
  madeAt: number;
}

const SELECT_GROUPS = 'SELECT id, root, members, pinned_at AS pinnedAt FROM groups';

/** Of the roots that a busy group had within one such span, only the last is worth keeping as a fallback. */
const FALLBACK_SPAN_MS = 15_000;

/** Our pins: each group's current root, and the loose roots that are on their way in or out. */
export class GroupTable {
  constructor(private readonly db: Database) {}

  find(id: string): Group | undefined {
    return this.db.get(`${SELECT_GROUPS} WHERE id = ?`, id);
  }

  hasAny(): boolean {
    return this.db.has('SELECT 1 FROM groups');
  }

  smallest(limit: number): Group[] {
    return this.db.all(`${SELECT_GROUPS} ORDER BY members LIMIT ?`, limit);
  }

  save(group: Group): void {
    this.db.run(
      `INSERT INTO groups VALUES (@id, @root, @members, @pinnedAt)
       ON CONFLICT DO UPDATE SET root = @root, members = @members, pinned_at = @pinnedAt`,
      group,
    );
    this.forget(group.root);
  }

  delete(id: string): void {
    this.db.run('DELETE FROM groups WHERE id = ?', id);
  }

  /** Recorded before the node is asked to pin it, so that after a crash it is unpinned rather than forgotten. */
  intend(groupId: string, root: string): void {
    this.db.run('INSERT INTO loose_roots VALUES (?, ?, 0, ?, 0)', root, groupId, Date.now());
  }

  /** Lets go of a group's present root at the given time. */
  retire({ id, root, pinnedAt }: Group, releaseAt: number): void {
    this.db.run(
      'UPDATE loose_roots SET release_at = 0 WHERE group_id = ? AND confirmed AND made_at >= ?',
      id,
      pinnedAt - (pinnedAt % FALLBACK_SPAN_MS),
    );
    this.db.run('INSERT INTO loose_roots VALUES (?, ?, 1, ?, ?)', root, id, pinnedAt, releaseAt);
  }

  releaseNow(groupId: string): void {
    this.db.run('UPDATE loose_roots SET release_at = 0 WHERE group_id = ?', groupId);
  }

  /** After a merge, the emptied group's old roots stand behind the group that took its members. */
  moveLooseRoots(fromGroupId: string, toGroupId: string): void {
    this.db.run('UPDATE loose_roots SET group_id = ? WHERE group_id = ?', toGroupId, fromGroupId);
  }

  dueLooseRoots(limit: number): LooseRoot[] {
    return this.db.all(
      `SELECT cid, group_id AS groupId, confirmed, made_at AS madeAt FROM loose_roots
       WHERE release_at <= ? ORDER BY release_at LIMIT ?`,
      Date.now(),
      limit,
    );
  }

  postpone(root: string, until: number): void {
    this.db.run('UPDATE loose_roots SET release_at = ? WHERE cid = ?', until, root);
  }

  forget(root: string): void {
    this.db.run('DELETE FROM loose_roots WHERE cid = ?', root);
  }
}
