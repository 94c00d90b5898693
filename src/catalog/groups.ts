import type { Database } from './database.ts';

export interface Group {
  id: string;
  root: string;
  members: number;
  pinnedAt: number;
  /** The copies asked of IPFS Cluster, or 0 if it is pinned on the node directly. */
  replicas: number;
  /** Since when the cluster has had fewer. */
  shortSince: number | null;
}

export interface LooseRoot {
  cid: string;
  groupId: string;
  confirmed: number;
  madeAt: number;
}

const SELECT_GROUPS =
  'SELECT id, root, members, pinned_at AS pinnedAt, replicas, short_since AS shortSince FROM groups';

/** Written so that each term has an index. */
const LACKS_COPIES = 'replicas < @wanted OR short_since <= @shortBefore';

/** Our pins: each group's current root, and the loose roots that are on their way in or out. */
export class GroupTable {
  constructor(private readonly db: Database) {}

  find(id: string): Group | undefined {
    return this.db.get(`${SELECT_GROUPS} WHERE id = ?`, id);
  }

  hasAny(): boolean {
    return this.db.has('SELECT 1 FROM groups');
  }

  after(id: string, limit: number): Group[] {
    return this.db.all(`${SELECT_GROUPS} WHERE id > ? ORDER BY id LIMIT ?`, id, limit);
  }

  knowsRoot(groupId: string, root: string): boolean {
    return this.db.has(
      'SELECT 1 FROM groups WHERE id = ? AND root = ? UNION ALL SELECT 1 FROM loose_roots WHERE cid = ?',
      groupId,
      root,
      root,
    );
  }

  smallest(limit: number): Group[] {
    return this.db.all(`${SELECT_GROUPS} ORDER BY members LIMIT ?`, limit);
  }

  page(afterId: string, limit: number): Group[] {
    return this.db.all(`${SELECT_GROUPS} WHERE id > ? ORDER BY id LIMIT ?`, afterId, limit);
  }

  isOnCluster(): boolean {
    return this.db.has('SELECT 1 FROM groups WHERE replicas > 0');
  }

  /** Chosen at random among the first few, so that one that cannot be pinned does not hold up the rest. */
  nextToReplicate(wanted: number, shortBefore: number): Group | undefined {
    return this.db.get(
      `SELECT * FROM (${SELECT_GROUPS} WHERE ${LACKS_COPIES} OR replicas > @wanted LIMIT 64) ORDER BY random()`,
      { wanted, shortBefore },
    );
  }

  underReplicated(wanted: number): { groups: number; contents: number } {
    return this.db.one(`SELECT count(*) AS groups, total(members) AS contents FROM groups WHERE ${LACKS_COPIES}`, {
      wanted,
      shortBefore: Date.now(),
    });
  }

  /** Does nothing if the group has got another root meanwhile. */
  setShortSince({ id, root }: Group, time: number | null): void {
    this.db.run('UPDATE groups SET short_since = ? WHERE id = ? AND root = ?', time, id, root);
  }

  save(group: Group): void {
    this.db.run(
      `INSERT INTO groups VALUES (@id, @root, @members, @pinnedAt, @replicas, @shortSince)
       ON CONFLICT DO UPDATE SET root = @root, members = @members, pinned_at = @pinnedAt, replicas = @replicas,
                                 short_since = @shortSince`,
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

  /** Lets go of a group's present root at the given time, and at once of the earlier ones from the same `span`. */
  retire({ id, root, pinnedAt }: Group, releaseAt: number, span: number): void {
    this.db.run(
      'UPDATE loose_roots SET release_at = 0 WHERE group_id = ? AND confirmed AND made_at >= ?',
      id,
      pinnedAt - (pinnedAt % Math.max(span, 1)),
    );
    // Earlier roots may have been given longer under other settings, and would keep deleted members for that long.
    this.db.run('UPDATE loose_roots SET release_at = min(release_at, ?) WHERE group_id = ?', releaseAt, id);
    this.db.run('INSERT INTO loose_roots VALUES (?, ?, 1, ?, ?)', root, id, pinnedAt, releaseAt);
  }

  releaseNow(groupId: string): void {
    this.db.run('UPDATE loose_roots SET release_at = 0 WHERE group_id = ?', groupId);
  }

  keepOldRoots(groupId: string, until: number): void {
    this.db.run('UPDATE loose_roots SET release_at = ? WHERE group_id = ? AND confirmed', until, groupId);
  }

  releaseReplaced(): void {
    this.db.run('UPDATE loose_roots SET release_at = 0 WHERE confirmed');
  }

  /** Whether this is, or lately was, the root of a group. */
  hasRoot(cid: string): boolean {
    return this.db.has(
      'SELECT 1 FROM groups WHERE root = ? UNION ALL SELECT 1 FROM loose_roots WHERE cid = ?',
      cid,
      cid,
    );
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

  lookAt(groupId: string, time: number): void {
    this.db.run(
      'INSERT INTO new_roots VALUES (?, ?) ON CONFLICT DO UPDATE SET look_at = excluded.look_at',
      groupId,
      time,
    );
  }

  /** Groups with a new root, whose time to be looked at has come. */
  dueForLook(now: number, limit: number): Group[] {
    return this.db.all(
      `${SELECT_GROUPS} WHERE id IN (SELECT group_id FROM new_roots WHERE look_at <= ? ORDER BY look_at LIMIT ?)`,
      now,
      limit,
    );
  }

  stopLooking(groupId: string): void {
    this.db.run('DELETE FROM new_roots WHERE group_id = ?', groupId);
  }
}
