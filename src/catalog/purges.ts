import { CID } from 'multiformats/cid';
import type { Database } from './database.ts';

export interface Purge {
  cid: string;
  /** The sealed form that it had, by which an operator may know it. */
  sealedCid: string | null;
  purgedAt: number;
}

/** The hash alone, which all spellings of a CID share. */
function hashOf(cid: string): Uint8Array {
  return CID.parse(cid).multihash.bytes;
}

/** Contents that were taken down, and may not be stored again. */
export class PurgeTable {
  constructor(private readonly db: Database) {}

  has(cid: string): boolean {
    // Most stores have none, and to parse a CID takes longer than to find that out.
    if (!this.db.has('SELECT 1 FROM purges')) return false;
    return this.db.has('SELECT 1 FROM purges WHERE hash = ?', hashOf(cid));
  }

  list(): Purge[] {
    return this.db.all('SELECT cid, sealed_cid AS sealedCid, purged_at AS purgedAt FROM purges ORDER BY purged_at');
  }

  add({ cid, sealedCid, purgedAt }: Purge): void {
    this.db.run(
      `INSERT INTO purges VALUES (?, ?, ?, ?, 0)
       ON CONFLICT DO UPDATE SET sealed_cid = coalesce(excluded.sealed_cid, sealed_cid), wiped = 0`,
      hashOf(cid),
      cid,
      sealedCid,
      purgedAt,
    );
  }

  remove(cid: string): void {
    this.db.run('DELETE FROM purges WHERE hash = ?', hashOf(cid));
  }

  /** Those whose bytes may still be in the spool, or in the server's memory. */
  unwiped(): string[] {
    return this.db.column('SELECT cid FROM purges WHERE NOT wiped');
  }

  noteWiped(cid: string): void {
    this.db.run('UPDATE purges SET wiped = 1 WHERE hash = ?', hashOf(cid));
  }
}
