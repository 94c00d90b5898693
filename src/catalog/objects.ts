import type { Database } from './database.ts';
import type { FormTable } from './forms.ts';
import type { KeyBound } from './key-range.ts';
import type { MirrorQueue } from './mirror-queue.ts';
import type { FormKind, ListedObject, ObjectRef, StoredObject } from './model.ts';

interface ObjectRow extends ObjectRef {
  contentId: number;
  cid: string;
  size: number;
  form: FormKind;
  etag: string;
  modifiedAt: number;
  attributes: string;
}

const SELECT_OBJECTS = `
  SELECT bucket, key, content_id AS contentId, cid, contents.size, form, etag, modified_at AS modifiedAt, attributes
  FROM objects JOIN contents ON contents.id = content_id`;

const FIND_OBJECT = `${SELECT_OBJECTS} WHERE bucket = ? AND key = ?`;

interface Found {
  object: StoredObject | undefined;
  size: number;
}

/** Headers and a list of parts can make an object far larger than the usual few hundred bytes. */
const isSmall = ({ size }: Found): boolean => size <= 2048;

const REFS_PER_PAGE = 256;
const NO_LIMIT = -1;

function toObject({ bucket, key, contentId, cid, size, form, etag, modifiedAt, attributes }: ObjectRow): StoredObject {
  const { description, checksum, assembly } = JSON.parse(attributes);
  const content = { id: contentId, cid, size };
  return { bucket, key, content, form, etag, modifiedAt, description, checksum, assembly };
}

export class ObjectTable {
  constructor(
    private readonly db: Database,
    private readonly forms: FormTable,
    private readonly mirror: MirrorQueue,
  ) {}

  find({ bucket, key }: ObjectRef): StoredObject | undefined {
    const load = (): Found => {
      const row = this.db.get<ObjectRow>(FIND_OBJECT, bucket, key);
      return { object: row && toObject(row), size: bucket.length + key.length + (row?.attributes.length ?? 0) };
    };
    return this.db.recall(`object ${bucket.length} ${bucket}${key}`, load, isSmall).object;
  }

  /** The keys that have this content, in either form. */
  withContent(contentId: number, limit = NO_LIMIT): ObjectRef[] {
    return this.db.all(
      'SELECT bucket, key FROM objects WHERE content_id = ? ORDER BY bucket, key LIMIT ?',
      contentId,
      limit,
    );
  }

  /** Whole objects in key order, starting at `from`. */
  page(bucket: string, from: string, limit: number): StoredObject[] {
    return this.db
      .all<ObjectRow>(`${SELECT_OBJECTS} WHERE bucket = ? AND key >= ? ORDER BY key LIMIT ?`, bucket, from, limit)
      .map(toObject);
  }

  /** The objects whose plain bytes have this CID, or whose sealed form has. This reads every form. */
  withCid(cid: string): StoredObject[] {
    return this.db
      .all<ObjectRow>(
        `${SELECT_OBJECTS} WHERE cid = @cid UNION
         ${SELECT_OBJECTS} WHERE (content_id, form) IN (SELECT content_id, kind FROM forms WHERE forms.cid = @cid)
         ORDER BY bucket, key`,
        { cid },
      )
      .map(toObject);
  }

  /** Every key that has this content in this form, read a page at a time. */
  *refsOf(contentId: number, form: FormKind): Generator<ObjectRef> {
    for (let last: ObjectRef | undefined = { bucket: '', key: '' }; last; ) {
      const refs: ObjectRef[] = this.db.all(
        `SELECT bucket, key FROM objects WHERE content_id = ? AND form = ? AND (bucket, key) > (?, ?)
         ORDER BY bucket, key LIMIT ${REFS_PER_PAGE}`,
        contentId,
        form,
        last.bucket,
        last.key,
      );
      yield* refs;
      last = refs[REFS_PER_PAGE - 1];
    }
  }

  /** What a listing shows of the keys from `from` up to but not including `to`. */
  list(bucket: string, from: KeyBound, to: KeyBound, limit: number): ListedObject[] {
    // The aggregate takes the rows in the subquery's order, as the listing tests check. Its own ORDER BY would sort again.
    const rows = this.db.json<[string, number, string, number, string, string | null][]>(
      `SELECT json_group_array(json_array(key, size, etag, modified_at, owner, storage_class))
       FROM (SELECT * FROM objects WHERE bucket = ? AND key >= ? AND key < ? ORDER BY key LIMIT ?)`,
      bucket,
      from,
      to,
      limit,
    );
    return (rows ?? []).map(([key, size, etag, modifiedAt, owner, storageClass]) => ({
      key,
      size,
      etag,
      modifiedAt,
      owner,
      storageClass,
    }));
  }

  /**
   * The one way that objects change: `next` takes the place of `previous`, and either may be absent. The work that
   * follows for the reconciler is recorded with it.
   */
  replace(previous: StoredObject | undefined, next: StoredObject | undefined): void {
    if (previous) this.db.run('DELETE FROM objects WHERE bucket = ? AND key = ?', previous.bucket, previous.key);
    if (next) this.insert(next);

    if (next) this.forms.settle(next.content.id);
    if (previous && previous.content.id !== next?.content.id) this.forms.settle(previous.content.id);

    if (previous?.form === 'published') this.mirror.enqueue(previous, previous.content.cid);
    else if (next?.form === 'published') this.mirror.enqueue(next, null);
  }

  private insert(object: StoredObject): void {
    const { description, checksum, assembly } = object;
    this.db.run(
      `INSERT INTO objects (bucket, key, content_id, form, size, etag, modified_at, owner, storage_class, attributes)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      object.bucket,
      object.key,
      object.content.id,
      object.form,
      object.content.size,
      object.etag,
      object.modifiedAt,
      description.owner,
      description.storageClass ?? null,
      JSON.stringify({ description, checksum, assembly }),
    );
  }
}
