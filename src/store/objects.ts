import type { Catalog } from '../catalog/catalog.ts';
import type { Findings } from '../catalog/foreign.ts';
import { justAfter } from '../catalog/key-range.ts';
import type { Bucket, Content, Description, ListedObject, ObjectRef, StoredObject } from '../catalog/model.ts';
import type { SpoolCopy } from '../content/spool/extent.ts';
import type { Spool } from '../content/spool/spool.ts';
import { fileCid } from '../content/unixfs/file.ts';
import { rootOf } from '../content/unixfs/outline.ts';
import type { Buckets } from './buckets.ts';
import { purgedError, StoreError } from './errors.ts';
import { type Body, receive } from './intake.ts';
import { type Listing, type ListQuery, listPage } from './listing.ts';
import { formFor, isPrivate, isPublished } from './visibility.ts';

const MAX_KEY_BYTES = 1024;
const OBJECTS_PER_PAGE = 1000;

/** Sees the object that a write is about to replace, within that write's commit, and throws to call it off. */
export type Precondition = (current: StoredObject | undefined) => void;

/** An object apart from its place and time. */
export type Draft = Pick<StoredObject, 'etag' | 'description' | 'checksum' | 'assembly'>;

export function checkKey(key: string): void {
  if (Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw new StoreError('key-too-long', `A key may be ${MAX_KEY_BYTES} bytes long at most, in UTF-8.`);
  }
}

/** Every write here resolves once it would survive a power cut, and none waits for the node. */
export class Objects {
  constructor(
    private readonly catalog: Catalog,
    private readonly spool: Spool,
    private readonly buckets: Buckets,
  ) {}

  find(ref: ObjectRef): StoredObject | undefined {
    return this.catalog.objects.find(ref);
  }

  require(ref: ObjectRef): StoredObject {
    const object = this.find(ref);
    if (!object) throw new StoreError('no-such-object', 'The specified key does not exist.');
    return object;
  }

  list(bucket: string, query: ListQuery): Listing<ListedObject> {
    return listPage(query, (from, to, limit) => this.catalog.objects.list(bucket, from, to, limit));
  }

  /** In key order, a page at a time, so writes go on meanwhile. */
  *all(bucket: string, prefix = ''): Generator<StoredObject> {
    for (let from = prefix; ; ) {
      const page = this.catalog.objects
        .page(bucket, from, OBJECTS_PER_PAGE)
        .filter(({ key }) => key.startsWith(prefix));
      yield* page;
      const last = page.at(OBJECTS_PER_PAGE - 1);
      if (!last) return;
      from = justAfter(last.key);
    }
  }

  /** Whether the node has its plain blocks pinned, so that a gateway could fetch them. */
  isPinnedInPlain(object: StoredObject): boolean {
    return this.catalog.forms.isPublished(object.content.id);
  }

  async put(ref: ObjectRef, description: Description, body: Body, precondition?: Precondition): Promise<StoredObject> {
    checkKey(ref.key);
    this.checkRoomFor(ref, body.size ?? 0);
    return receive(this.spool, body, ({ extent, leaves, md5, checksum }) => {
      const draft: Draft = { etag: md5, description, checksum: checksum && { ...checksum, type: 'FULL_OBJECT' } };
      return this.catalog.write(() => this.recordSpooled(ref, draft, { leaves, extents: [extent] }, precondition));
    });
  }

  /**
   * Adds a row and moves no bytes. `draft` sees the source as it is at the commit, and may throw. A copy of a private
   * or sealed object stays so unless it is given an ACL.
   */
  async copy(
    from: ObjectRef,
    to: ObjectRef,
    draft: (source: StoredObject) => Draft,
    precondition?: Precondition,
  ): Promise<StoredObject> {
    checkKey(to.key);
    return this.catalog.write(() => {
      const sourceBucket = this.buckets.require(from.bucket);
      const source = this.require(from);
      const copy = draft(source);
      const description = inheritPrivacy(copy.description, sourceBucket, source);
      return this.record(to, { ...copy, description }, source.content, precondition);
    });
  }

  /** Changes what is said about an object, such as its ACL, and leaves its bytes and its date. */
  redescribe(ref: ObjectRef, change: (current: Description) => Partial<Description>): Promise<StoredObject> {
    return this.catalog.write(() => {
      const bucket = this.buckets.require(ref.bucket);
      const current = this.require(ref);
      const description = { ...current.description, ...change(current.description) };
      if (description.acl !== undefined) delete description.inheritsSeal;
      const next = { ...current, description, form: formFor(bucket, ref.key, description) };
      this.catalog.objects.replace(current, next);
      return next;
    });
  }

  /** Resolves to what was deleted, if anything. Deletes that are started together share their commits. */
  delete(ref: ObjectRef, precondition?: Precondition): Promise<StoredObject | undefined> {
    return this.catalog.write(() => {
      const current = this.find(ref);
      precondition?.(current);
      if (current) this.catalog.objects.replace(current, undefined);
      return current;
    });
  }

  /** Refuses before a body is received what its commit would refuse afterwards. */
  checkRoomFor(ref: ObjectRef, size: number): void {
    const bucket = this.buckets.require(ref.bucket);
    if (bucket.settings.quota !== undefined) this.checkQuota(bucket, size, this.find(ref));
  }

  /** For use within a commit: makes spooled bytes an object. */
  recordSpooled(ref: ObjectRef, draft: Draft, copy: SpoolCopy, precondition?: Precondition): StoredObject {
    const size = copy.extents.reduce((sum, extent) => sum + extent.size, 0);
    const cid = fileCid(copy.leaves, size);
    const known = this.catalog.contents.findByCid(cid);
    if (known) return this.recordCopy(ref, draft, known, copy, precondition);
    return this.record(ref, draft, this.catalog.contents.insertSpooled(cid, size, copy), precondition);
  }

  /** For use within a commit: the same, under the CID of the tree that the bytes came in. */
  recordForeign(ref: ObjectRef, description: Description, copy: SpoolCopy, findings: Findings): StoredObject {
    const { outline, size, md5 } = findings;
    if (this.catalog.purges.has(fileCid(copy.leaves, size))) throw purgedError();
    const content = { ...this.catalog.contents.findOrInsert(rootOf(outline).cid.toString(), size), size };
    this.catalog.foreign.saveFindings(content, findings);
    return this.recordCopy(ref, { etag: md5, description }, content, copy);
  }

  private recordCopy(
    ref: ObjectRef,
    draft: Draft,
    content: Content,
    copy: SpoolCopy,
    precondition?: Precondition,
  ): StoredObject {
    this.catalog.contents.saveSpoolCopy(content.id, copy);
    this.catalog.forms.doubt(content.id);
    return this.record(ref, draft, content, precondition);
  }

  private record(ref: ObjectRef, draft: Draft, content: Content, precondition?: Precondition): StoredObject {
    if (this.catalog.purges.has(content.cid)) throw purgedError();
    const bucket = this.buckets.require(ref.bucket);
    const current = this.find(ref);
    precondition?.(current);
    this.checkQuota(bucket, content.size, current);

    const description = bucket.settings.encryptByDefault
      ? { ...draft.description, encrypted: true }
      : draft.description;
    const next: StoredObject = {
      bucket: ref.bucket,
      key: ref.key,
      content,
      form: formFor(bucket, ref.key, description),
      etag: draft.etag,
      modifiedAt: Date.now(),
      description,
      checksum: draft.checksum,
      assembly: draft.assembly,
    };
    this.catalog.objects.replace(current, next);
    return next;
  }

  private checkQuota({ name, settings }: Bucket, size: number, replaced: StoredObject | undefined): void {
    const growth = size - (replaced?.content.size ?? 0);
    if (settings.quota === undefined || growth <= 0) return;
    const { published, sealed } = this.buckets.usage(name);
    if (published.bytes + sealed.bytes + growth > settings.quota) {
      throw new StoreError(
        'quota-exceeded',
        `This would take the bucket ${name} past its quota of ${settings.quota} bytes. ` +
          'Delete objects, or have the quota raised.',
      );
    }
  }
}

export function inheritPrivacy(given: Description, sourceBucket: Bucket, source: StoredObject): Description {
  if (given.acl !== undefined) return { ...given, inheritsSeal: undefined };
  return {
    ...given,
    acl: isPrivate(source.description) ? source.description.acl : undefined,
    encrypted: given.encrypted || source.description.encrypted,
    inheritsSeal: isPublished(sourceBucket, source) ? undefined : true,
  };
}
