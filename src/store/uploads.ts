import { hash, randomUUID } from 'node:crypto';
import type { Catalog } from '../catalog/catalog.ts';
import type { Bucket, ObjectChecksum, ObjectRef, Part, StoredObject, Upload } from '../catalog/model.ts';
import type { Spool } from '../content/spool/spool.ts';
import { fileCid } from '../content/unixfs/file.ts';
import { LEAF_SIZE, LeafHasher } from '../content/unixfs/leaves.ts';
import type { Buckets } from './buckets.ts';
import { isPurgedError, purgedError, StoreError } from './errors.ts';
import { type Body, checkSize, receive } from './intake.ts';
import { type Listing, type ListQuery, listPage } from './listing.ts';
import { checkKey, inheritPrivacy, type Objects, type Precondition } from './objects.ts';
import { isPublished } from './visibility.ts';

export const MAX_PARTS = 10_000;

export interface UploadRef extends ObjectRef {
  id: string;
}

export interface Completion {
  /** In order, as `parts` returned them. */
  parts: Part[];
  checksum?: ObjectChecksum | undefined;
  precondition?: Precondition | undefined;
}

/** The MD5 of the parts' MD5s, and their number. */
export function multipartEtag(partEtags: string[]): string {
  return `${hash('md5', Buffer.from(partEtags.join(''), 'hex'))}-${partEtags.length}`;
}

/** Multipart uploads. Each step is as durable as a whole object. */
export class Uploads {
  constructor(
    private readonly catalog: Catalog,
    private readonly spool: Spool,
    private readonly buckets: Buckets,
    private readonly objects: Objects,
    private readonly maxOpen: number,
  ) {}

  /** An id is valid only with the bucket and key that it was made for. */
  require({ id, bucket, key }: UploadRef): Upload {
    const upload = this.catalog.uploads.find(id);
    if (upload?.bucket === bucket && upload.key === key) return upload;
    throw new StoreError(
      'no-such-upload',
      'The specified upload does not exist. It may have been completed or aborted, or have expired after a day idle.',
    );
  }

  /** The object that this upload became, for as long as it has not been replaced. */
  findCompleted(ref: UploadRef): StoredObject | undefined {
    const object = this.objects.find(ref);
    return object?.assembly?.uploadId === ref.id ? object : undefined;
  }

  /** With `afterId`, the page starts among the uploads of the key `after` instead of past them. */
  list(bucket: string, query: ListQuery, afterId?: string): Listing<Upload> {
    const read = (from: string | Buffer, to: string | Buffer, limit: number): Upload[] =>
      this.catalog.uploads.list(bucket, from, from === query.after ? (afterId ?? '') : '', to, limit);
    return listPage(query, read, afterId ? query.after : undefined);
  }

  parts({ id }: UploadRef, afterNumber = 0, limit = MAX_PARTS): Part[] {
    return this.catalog.uploads.parts(id, afterNumber, limit);
  }

  async create(request: Omit<Upload, 'id' | 'createdAt'>): Promise<Upload> {
    checkKey(request.key);
    return this.catalog.write(() => {
      this.buckets.require(request.bucket);
      if (this.catalog.uploads.count() >= this.maxOpen) {
        throw new StoreError(
          'too-many-uploads',
          `${this.maxOpen} multipart uploads are open, the most that CONCURRENT_MULTIPART_UPLOAD allows. Complete or abort one first.`,
        );
      }
      const createdAt = Date.now();
      const id = createdAt.toString(16).padStart(12, '0') + randomUUID().replaceAll('-', '');
      const upload = { id, createdAt, ...request };
      this.catalog.uploads.insert(upload);
      return upload;
    });
  }

  /** A part that is copied from a private or sealed object makes the whole upload so, unless that was given an ACL. */
  async putPart(
    ref: UploadRef,
    number: number,
    body: Body,
    copiedFrom?: { bucket: Bucket; object: StoredObject },
  ): Promise<Part> {
    this.require(ref);
    this.objects.checkRoomFor(ref, body.size ?? 0);
    return receive(this.spool, body, ({ extent, leaves, md5, checksum }) =>
      this.catalog.write(() => {
        if (this.catalog.purges.has(fileCid(leaves, extent.size))) throw purgedError();
        const upload = this.require(ref);
        if (copiedFrom && !isPublished(copiedFrom.bucket, copiedFrom.object)) {
          const description = inheritPrivacy(upload.description, copiedFrom.bucket, copiedFrom.object);
          this.catalog.uploads.update({ ...upload, description });
        }
        const part = { number, etag: md5, checksum, leaves, modifiedAt: Date.now(), ...extent };
        this.catalog.uploads.savePart(ref.id, part);
        return part;
      }),
    );
  }

  /** The parts become the object where they lie. Of two concurrent calls with the same parts, both succeed. */
  async complete(ref: UploadRef, { parts, checksum, precondition }: Completion): Promise<StoredObject> {
    checkSize(parts.reduce((sum, part) => sum + part.size, 0));
    const etag = multipartEtag(parts.map((part) => part.etag));
    const leaves = await this.spool.keeping(parts, () => this.joinLeaves(parts));

    const committed = this.catalog.write(() => {
      const completed = this.findCompleted(ref);
      if (completed?.etag === etag) return completed;

      const { description } = this.require(ref);
      const replaced = parts.find((part) => !this.catalog.uploads.hasPart(ref.id, part));
      if (replaced) {
        throw new StoreError('part-replaced', `Part ${replaced.number} was uploaded again meanwhile. Complete again.`);
      }
      const assembly = {
        uploadId: ref.id,
        parts: parts.map(({ number, size, checksum }) => ({ number, size, checksum: checksum?.value })),
      };
      this.catalog.uploads.delete(ref.id);
      const draft = { etag, description, checksum, assembly };
      return this.objects.recordSpooled(ref, draft, { leaves, extents: parts }, precondition);
    });
    return committed.catch(async (error) => {
      if (isPurgedError(error)) await this.destroy(ref);
      throw error;
    });
  }

  abort(ref: UploadRef): Promise<void> {
    return this.catalog.write(() => this.catalog.uploads.delete(this.require(ref).id));
  }

  /** Aborts an upload, and leaves none of its bytes in the spool. */
  private async destroy(ref: UploadRef): Promise<void> {
    const parts = await this.catalog.write(() => {
      const all = this.parts(ref);
      this.catalog.uploads.delete(ref.id);
      return all;
    });
    for (const part of parts) {
      await this.spool.wipe(part);
      await this.spool.collect(part.file);
    }
  }

  /** The leaves of the whole. Parts are read again only when one ends in the middle of a leaf. */
  private async joinLeaves(parts: Part[]): Promise<Buffer> {
    const filled = parts.filter((part) => part.size > 0);
    if (filled.length > 0 && filled.slice(0, -1).every((part) => part.size % LEAF_SIZE === 0)) {
      return Buffer.concat(filled.map((part) => part.leaves));
    }
    const hasher = new LeafHasher();
    for (const part of filled) {
      for await (const block of this.spool.blocks({ leaves: part.leaves, extents: [part] })) hasher.update(block.bytes);
    }
    return hasher.digest();
  }
}
