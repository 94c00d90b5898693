import { AnnouncementQueue } from './announcements.ts';
import { BucketTable } from './buckets.ts';
import { ContentTable } from './contents.ts';
import { Database, type DatabaseSettings } from './database.ts';
import { ErasureQueue } from './erasures.ts';
import { ForeignTable } from './foreign.ts';
import { FormTable } from './forms.ts';
import { GroupTable } from './groups.ts';
import { HostTable } from './hosts.ts';
import { IdentityTable } from './identity.ts';
import { KeyTable } from './keys.ts';
import { MirrorQueue } from './mirror-queue.ts';
import { ObjectTable } from './objects.ts';
import { PurgeTable } from './purges.ts';
import { UpkeepTable } from './upkeep.ts';
import { UploadTable } from './uploads.ts';

/** All metadata. Reads are immediate; a method that changes anything must be called within `write`. */
export class Catalog {
  readonly identity: IdentityTable;
  readonly buckets: BucketTable;
  readonly keys: KeyTable;
  readonly hosts: HostTable;
  readonly objects: ObjectTable;
  readonly uploads: UploadTable;
  readonly contents: ContentTable;
  readonly foreign: ForeignTable;
  readonly forms: FormTable;
  readonly groups: GroupTable;
  readonly erasures: ErasureQueue;
  readonly announcements: AnnouncementQueue;
  readonly purges: PurgeTable;
  readonly mirror: MirrorQueue;
  readonly upkeep: UpkeepTable;
  private readonly db: Database;

  constructor(settings: DatabaseSettings) {
    this.db = Database.open(settings);
    this.identity = new IdentityTable(this.db);
    this.upkeep = new UpkeepTable(this.db);
    this.buckets = new BucketTable(this.db);
    this.keys = new KeyTable(this.db);
    this.hosts = new HostTable(this.db);
    this.uploads = new UploadTable(this.db);
    this.contents = new ContentTable(this.db);
    this.foreign = new ForeignTable(this.db);
    this.groups = new GroupTable(this.db);
    this.erasures = new ErasureQueue(this.db);
    this.announcements = new AnnouncementQueue(this.db);
    this.purges = new PurgeTable(this.db);
    this.mirror = new MirrorQueue(this.db);
    this.forms = new FormTable(this.db, this.contents);
    this.objects = new ObjectTable(this.db, this.forms, this.mirror);
  }

  /** Runs `change` atomically and resolves once it is on disk. If it throws, it alone is undone. */
  write<Result>(change: () => Result): Promise<Result> {
    return this.db.write(change);
  }

  /** Hears of this process's commits only. */
  onCommit(listener: (writes: number) => void): void {
    this.db.onCommit(listener);
  }

  /** For commands: the server cannot afford the wait. */
  copyTo(path: string): void {
    this.db.copyTo(path);
  }

  close(): void {
    this.db.close();
  }
}
