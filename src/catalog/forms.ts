import type { ContentTable } from './contents.ts';
import type { Database } from './database.ts';
import { FORM_KINDS, type FormFacts, type FormState, settle } from './form-states.ts';
import type { Content, FormKind } from './model.ts';

/** A form's place on the node. */
export interface Pin {
  cid: string;
  dagSize: number;
  groupId: string;
}

/** `found`: its group's root leaves it out, so that the rest can be pinned. `undone`: its blocks are back. */
export type Damage = 'found' | 'undone';

export interface Form {
  content: Content;
  kind: FormKind;
  state: FormState;
  since: number;
  erase: boolean;
  failures: number;
  pin: Pin | undefined;
  damage: Damage | null;
}

export interface PinnedForm extends Form {
  pin: Pin;
}

export interface Backlog {
  contents: number;
  bytes: number;
  oldestSince: number | null;
}

interface FormRow extends Pick<Form, 'kind' | 'state' | 'since' | 'failures' | 'damage'> {
  contentId: number;
  contentCid: string;
  size: number;
  erase: number;
  cid: string;
  dagSize: number;
  groupId: string | null;
}

const SELECT_FORMS = `
  SELECT content_id AS contentId, contents.cid AS contentCid, size, kind, state, since, erase, failures, damage,
         forms.cid, dag_size AS dagSize, group_id AS groupId
  FROM forms JOIN contents ON contents.id = content_id`;

const FORMS_OF_CONTENT = `${SELECT_FORMS} WHERE content_id = ?`;

// SQLite uses the partial index only if the query repeats its condition word for word.
const DUE_FORMS = `${SELECT_FORMS}
  WHERE state != 'held' AND state = ? AND since <= ? AND retry_at <= ? ORDER BY since LIMIT ?`;

/** As `since`, this makes a form due whatever the delay. */
const LONG_AGO = 0;

function toForm(row: FormRow): Form {
  const { kind, state, since, failures, cid, dagSize, groupId } = row;
  const content = { id: row.contentId, cid: row.contentCid, size: row.size };
  const pin = groupId === null ? undefined : { cid, dagSize, groupId };
  return { content, kind, state, since, erase: row.erase === 1, failures, pin, damage: row.damage };
}

export function isPinned(form: Form): form is PinnedForm {
  return form.pin !== undefined;
}

export class FormTable {
  constructor(
    private readonly db: Database,
    private readonly contents: ContentTable,
  ) {}

  of(contentId: number): Form[] {
    return this.db.all<FormRow>(FORMS_OF_CONTENT, contentId).map(toForm);
  }

  find(contentId: number, kind: FormKind): Form | undefined {
    return this.of(contentId).find((form) => form.kind === kind);
  }

  /** Whether it is still as it was when a job picked it up. Clients go on writing while a job waits for the node. */
  isUnchanged({ content, kind, state, since, erase, pin }: Form): boolean {
    const now = this.find(content.id, kind);
    return now?.state === state && now.since === since && now.erase === erase && now.pin?.cid === pin?.cid;
  }

  /** Forms that have been in this state for `delay` and are not waiting to be retried, oldest first. */
  due(state: Exclude<FormState, 'held'>, delay: number, limit: number): Form[] {
    const now = Date.now();
    // Work that has no delay does not wait for a clock that was set back, either.
    const latest = delay === 0 ? Number.MAX_SAFE_INTEGER : Math.max(now - delay, LONG_AGO);
    return this.db.all<FormRow>(DUE_FORMS, state, latest, now, limit).map(toForm);
  }

  /** Unneeded forms that may not wait for anything. */
  dueToErase(limit: number): Form[] {
    return this.db
      .all<FormRow>(
        `${SELECT_FORMS} WHERE state != 'held' AND state = 'unneeded' AND since = ? AND erase AND retry_at <= ? LIMIT ?`,
        LONG_AGO,
        Date.now(),
        limit,
      )
      .map(toForm);
  }

  /** All forms of the next `contents` contents. */
  after(contentId: number, contents: number): Form[] {
    return this.db
      .all<FormRow>(
        `${SELECT_FORMS} WHERE content_id IN (SELECT id FROM contents WHERE id > ? ORDER BY id LIMIT ?)
         ORDER BY content_id`,
        contentId,
        contents,
      )
      .map(toForm);
  }

  hasLost(): boolean {
    return this.db.has("SELECT 1 FROM forms WHERE state != 'held' AND state = 'lost'");
  }

  hasWaiting(count: number): boolean {
    return this.db.has("SELECT 1 FROM forms WHERE state != 'held' AND state = 'waiting' LIMIT 1 OFFSET ?", count - 1);
  }

  inGroup(groupId: string): PinnedForm[] {
    return this.db.all<FormRow>(`${SELECT_FORMS} WHERE group_id = ?`, groupId).map(toForm).filter(isPinned);
  }

  /** Whether a gateway could get this content from our node: it is pinned in the plain, and not known to be damaged. */
  isPublished(contentId: number): boolean {
    const state = this.db.recall(`published ${contentId}`, () =>
      this.db.value<FormState>("SELECT state FROM forms WHERE content_id = ? AND kind = 'published'", contentId),
    );
    return state === 'inherited' || state === 'unproven' || state === 'held';
  }

  isInherited(contentId: number): boolean {
    return this.db.has("SELECT 1 FROM forms WHERE content_id = ? AND state = 'inherited'", contentId);
  }

  /** Contents with a form that is not pinned yet. What was missing when we inherited it may never be. */
  backlog(): Backlog {
    return this.db.one(`
      SELECT backlog_contents AS contents, backlog_bytes AS bytes,
        (SELECT min((SELECT since FROM forms WHERE state != 'held' AND state = column1 AND in_backlog ORDER BY since LIMIT 1))
         FROM (VALUES ('inherited'), ('unspooled'), ('waiting'), ('damaged'))) AS oldestSince
      FROM totals`);
  }

  /** Brings a content's forms and spool copy in line with its objects. Called after every change to any of them. */
  settle(contentId: number): void {
    const forms = this.of(contentId);
    const existing = (kind: FormKind): Form | undefined => forms.find((form) => form.kind === kind);
    const facts = (kind: FormKind): FormFacts => ({
      state: existing(kind)?.state,
      pinned: existing(kind)?.pin !== undefined,
      broken: Boolean(existing(kind)?.damage),
      hasObjects: this.db.has('SELECT 1 FROM objects WHERE content_id = ? AND form = ?', contentId, kind),
    });
    const content = {
      spooled: this.contents.isSpooled(contentId),
      published: facts('published'),
      sealed: facts('sealed'),
    };
    const next = settle(content);

    for (const kind of FORM_KINDS) {
      const state = next[kind];
      // The plain form of what is now private does not get the usual grace.
      const erase = state === 'unneeded' && kind === 'published' && content.sealed.hasObjects;
      if (state === undefined || (state === content[kind].state && (!erase || existing(kind)?.erase))) continue;
      const atOnce = erase || (state === 'unneeded' && !content[kind].pinned);
      this.enter(contentId, kind, state, atOnce ? LONG_AGO : Date.now(), erase);
    }

    if (next.published === undefined && next.sealed === undefined) this.contents.delete(contentId);
    else if (content.spooled && !next.keepSpoolCopy) this.contents.dropSpoolCopy(contentId);
  }

  /** For a content that was uploaded again: that copy is kept until the node has shown its own to be whole. */
  doubt(contentId: number): void {
    this.db.run(
      "UPDATE forms SET state = 'unproven', since = ? WHERE content_id = ? AND state = 'held'",
      Date.now(),
      contentId,
    );
  }

  /** For a content without objects: its forms lose their grace, and their blocks are to be erased. */
  condemn(contentId: number): void {
    for (const { kind } of this.of(contentId)) this.enter(contentId, kind, 'unneeded', LONG_AGO, true);
  }

  setPin({ content, kind }: Form, pin: Pin | undefined): void {
    this.db.run(
      'UPDATE forms SET cid = ?, dag_size = ?, group_id = ? WHERE content_id = ? AND kind = ?',
      pin?.cid ?? null,
      pin?.dagSize ?? null,
      pin?.groupId ?? null,
      content.id,
      kind,
    );
    if (!pin) this.db.run('UPDATE forms SET damage = NULL WHERE content_id = ? AND kind = ?', content.id, kind);
  }

  /** The form as it is now, if it still has the same blocks. */
  current({ content, kind, pin }: PinnedForm): PinnedForm | undefined {
    return this.of(content.id)
      .filter(isPinned)
      .find((form) => form.kind === kind && form.pin.cid === pin.cid);
  }

  /** Counts as a failure, which makes the mirror pass over the form and look again when it is pinned. */
  setDamage(form: PinnedForm, damage: Damage | null): void {
    const { content, kind, pin } = form;
    const changed = this.db.run(
      'UPDATE forms SET damage = ?, failures = 1, retry_at = 0 WHERE content_id = ? AND kind = ? AND cid = ?',
      damage,
      content.id,
      kind,
      pin.cid,
    );
    if (changed === 0) return;
    if (damage === null) this.conclude(form, 'held');
    else this.settle(content.id);
  }

  /** Records what a read-back found. States that follow from the rows are `settle`'s to set. */
  conclude(form: Form, state: 'held' | 'damaged'): void {
    this.enter(form.content.id, form.kind, state, Date.now(), false);
    this.settle(form.content.id);
  }

  /** Starts a form that has left its group from the beginning. */
  requeue(form: Form): void {
    this.enter(form.content.id, form.kind, 'waiting', Date.now(), false);
    this.settle(form.content.id);
  }

  postpone({ content, kind }: Form, until: number, failures: number): void {
    this.db.run(
      'UPDATE forms SET retry_at = ?, failures = ? WHERE content_id = ? AND kind = ?',
      until,
      failures,
      content.id,
      kind,
    );
  }

  delete({ content, kind }: Form): void {
    this.db.run('DELETE FROM forms WHERE content_id = ? AND kind = ?', content.id, kind);
    this.settle(content.id);
  }

  /** Failures are counted until the form is held, so that a round of pinning and mending also backs off. */
  private enter(contentId: number, kind: FormKind, state: FormState, since: number, erase: boolean): void {
    this.db.run(
      `INSERT INTO forms (content_id, kind, state, since, erase) VALUES (?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET state = excluded.state, since = excluded.since, erase = excluded.erase, retry_at = 0,
                                 failures = iif(excluded.state = 'held', 0, failures)`,
      contentId,
      kind,
      state,
      since,
      Number(erase),
    );
  }
}
