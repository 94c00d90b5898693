import type { Database } from './database.ts';
import type { ApplicationKey, Grant, Permission } from './model.ts';

type KeyRow = Omit<ApplicationKey, 'createBuckets'> & { createBuckets: number };

const SELECT_KEYS = `
  SELECT name, access_key AS accessKey, secret_key AS secretKey, create_buckets AS createBuckets,
         created_at AS createdAt
  FROM keys`;
const FIND_BY_ACCESS_KEY = `${SELECT_KEYS} WHERE access_key = ?`;
const SELECT_GRANTS = 'SELECT key_name AS keyName, bucket, permission FROM grants';

function toKey(row: KeyRow): ApplicationKey {
  return { ...row, createBuckets: row.createBuckets === 1 };
}

export class KeyTable {
  constructor(private readonly db: Database) {}

  find(name: string): ApplicationKey | undefined {
    const row = this.db.get<KeyRow>(`${SELECT_KEYS} WHERE name = ?`, name);
    return row && toKey(row);
  }

  findByAccessKey(accessKey: string): ApplicationKey | undefined {
    const row = this.db.recall(`key ${accessKey}`, () => this.db.get<KeyRow>(FIND_BY_ACCESS_KEY, accessKey));
    return row && toKey(row);
  }

  list(): ApplicationKey[] {
    return this.db.all<KeyRow>(`${SELECT_KEYS} ORDER BY name`).map(toKey);
  }

  /** Adds the key, or changes the one of that name. */
  save({ name, accessKey, secretKey, createBuckets, createdAt }: ApplicationKey): void {
    this.db.run(
      `INSERT INTO keys VALUES (?, ?, ?, ?, ?) ON CONFLICT (name) DO UPDATE
       SET access_key = excluded.access_key, secret_key = excluded.secret_key, create_buckets = excluded.create_buckets`,
      name,
      accessKey,
      secretKey,
      Number(createBuckets),
      createdAt,
    );
  }

  /** Its grants go with it, and its buckets pass to `heir`. */
  delete(name: string, heir: string): void {
    this.db.run('UPDATE buckets SET owner = ? WHERE owner = ?', heir, name);
    this.db.run('DELETE FROM keys WHERE name = ?', name);
  }

  permission(keyName: string, bucket: string): Permission | undefined {
    return this.db.recall(`grant ${keyName}/${bucket}`, () =>
      this.db.get<Grant>('SELECT permission FROM grants WHERE key_name = ? AND bucket = ?', keyName, bucket),
    )?.permission;
  }

  grantsOf(keyName: string): Grant[] {
    return this.db.all(`${SELECT_GRANTS} WHERE key_name = ? ORDER BY bucket`, keyName);
  }

  grantsIn(bucket: string): Grant[] {
    return this.db.all(`${SELECT_GRANTS} WHERE bucket = ? ORDER BY key_name`, bucket);
  }

  grant({ keyName, bucket, permission }: Grant): void {
    this.db.run('INSERT OR REPLACE INTO grants VALUES (?, ?, ?)', keyName, bucket, permission);
  }

  /** Says whether there was such a grant. */
  revoke(keyName: string, bucket: string): boolean {
    return this.db.run('DELETE FROM grants WHERE key_name = ? AND bucket = ?', keyName, bucket) > 0;
  }
}
