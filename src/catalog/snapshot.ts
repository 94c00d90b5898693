import { Database } from './database.ts';
import { type Group, GroupTable } from './groups.ts';
import { IdentityTable } from './identity.ts';
import type { Content, FormKind } from './model.ts';
import { UpkeepTable } from './upkeep.ts';

const CONTENTS_PER_PAGE = 128;

/** What describes the spool, the node or work under way, none of which a restored store inherits. Children first. */
export const PLACE_BOUND_TABLES = [
  'parts',
  'uploads',
  'extents',
  'released_files',
  'forms',
  'repins',
  'new_roots',
  'groups',
  'loose_roots',
  'erasures',
  'announcements',
  'mirror_queue',
  'mirror_ranges',
  'mirror_checks',
  'leases',
  'takeover',
  'inherited_pins',
];

/** A content, and the forms that its objects have. */
export interface Need {
  content: Content;
  kinds: FormKind[];
}

/** A form that a restored store is to have. Without a CID there is no copy of it. */
export interface PlannedForm {
  contentId: number;
  kind: FormKind;
  cid: string | null;
  dagSize: number | null;
}

/** A private working copy of a catalog, on its way into or out of a backup. Nothing here is flushed. */
export class Snapshot {
  readonly identity: IdentityTable;
  readonly upkeep: UpkeepTable;
  private readonly db: Database;

  constructor(path: string) {
    this.db = Database.open({
      databasePath: path,
      sqliteAutoVacuum: 'none',
      sqliteJournalMode: 'delete',
      sqliteSynchronous: 'off',
    });
    this.identity = new IdentityTable(this.db);
    this.upkeep = new UpkeepTable(this.db);
  }

  /** Every content that has objects, a page at a time. */
  *needs(): Generator<Need[]> {
    for (let after = 0; ; ) {
      const rows = this.db.all<Content & { kinds: string | null }>(
        `SELECT id, cid, size, (SELECT group_concat(DISTINCT form) FROM objects WHERE content_id = id) AS kinds
         FROM contents WHERE id > ? ORDER BY id LIMIT ${CONTENTS_PER_PAGE}`,
        after,
      );
      const last = rows.at(-1);
      if (!last) return;
      yield rows.flatMap(({ kinds, ...content }) => (kinds ? { content, kinds: kinds.split(',') as FormKind[] } : []));
      after = last.id;
    }
  }

  countContents(): number {
    return this.db.one<{ count: number }>('SELECT count(*) AS count FROM contents').count;
  }

  /** Whether some objects that count as published may be about to turn out private. */
  isInReview(): boolean {
    return this.db.has('SELECT 1 FROM buckets WHERE review_from IS NOT NULL');
  }

  /** Until then, the catalog does not know those contents' sizes and trees. */
  hasUnreadInheritance(): boolean {
    return this.db.has("SELECT 1 FROM forms WHERE state != 'held' AND state = 'inherited' AND failures = 0");
  }

  /** Up to `limit` of a content's keys, as `bucket/key`. */
  keysOf(contentId: number, limit: number): string[] {
    return this.db.column("SELECT bucket || '/' || key FROM objects WHERE content_id = ? LIMIT ?", contentId, limit);
  }

  async dropObjectsOf(contentId: number): Promise<void> {
    await this.db.write(() => this.db.run('DELETE FROM objects WHERE content_id = ?', contentId));
  }

  /** Makes this the catalog of another store, which has the same objects and nothing on any node. */
  detach(storeId: string): Promise<void> {
    return this.db.write(() => {
      for (const table of PLACE_BOUND_TABLES) this.db.run(`DELETE FROM ${table}`);
      this.db.run('DELETE FROM contents WHERE NOT EXISTS (SELECT 1 FROM objects WHERE content_id = id)');
      this.db.run('UPDATE contents SET leaves = NULL WHERE leaves IS NOT NULL');
      this.db.run('UPDATE store SET id = ?, has_garbage = 0, gc_requested = 0', storeId);
      this.db.run('UPDATE upkeep SET mirror_apart = 1');
    });
  }

  /** Records forms as lost from a group, which is the state that a repair starts from. */
  plan(group: Omit<Group, 'members'>, forms: PlannedForm[]): Promise<void> {
    return this.db.write(() => {
      const members = forms.filter(({ cid }) => cid !== null).length;
      if (members > 0) new GroupTable(this.db).save({ ...group, members });
      for (const form of forms) {
        this.db.run(
          `INSERT INTO forms (content_id, kind, state, since, failures, cid, dag_size, group_id, damage)
           VALUES (@contentId, @kind, 'lost', @now, 1, @cid, @dagSize, @groupId, @damage)`,
          { ...form, now: Date.now(), groupId: form.cid && group.id, damage: form.cid && 'found' },
        );
      }
    });
  }

  close(): void {
    this.db.close();
  }
}
