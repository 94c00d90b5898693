import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { ipfs, type Kubo } from './kubo.ts';
import { tempDir } from './temp.ts';

/** A database and a node as aricanduva fills them. */
export function startAricanduva(kubo: Kubo, folderPrefix = 'buckets') {
  const path = join(tempDir('aricanduva'), 'metadata.db');
  const sqlite = new Sqlite(path);
  sqlite.pragma('journal_mode = wal');
  sqlite.exec(`
    CREATE TABLE _sqlx_migrations (version BIGINT PRIMARY KEY);
    CREATE TABLE metadata (
      cid TEXT, bucket TEXT, object_key TEXT, content_type TEXT, size INTEGER,
      created_at TIMESTAMP, updated_at TIMESTAMP, PRIMARY KEY (bucket, object_key));
    CREATE INDEX by_cid ON metadata (cid)`);
  const insert = sqlite.prepare(
    "INSERT INTO metadata VALUES (?, ?, ?, 'image/png', ?, '2025-01-02 03:04:05', '2025-06-07 08:09:10')",
  );
  return {
    path,
    sqlite,
    addRow: (cid: string, bucket: string, key: string, size: number) => void insert.run(cid, bucket, key, size),
    async put(bucket: string, key: string, bytes: Buffer, size = bytes.length) {
      const cid = await ipfs(kubo.repo, ['add', '--quieter'], bytes);
      await kubo.rpc('files/cp', { arg: [`/ipfs/${cid}`, `/${folderPrefix}/${bucket}/${key}`], parents: true });
      insert.run(cid, bucket, key, size);
      return cid;
    },
    /** Its folder as a kill leaves it, with every row still in the write-ahead log. */
    killed() {
      const folder = tempDir('volume');
      for (const part of ['', '-wal']) copyFileSync(path + part, join(folder, `metadata.db${part}`));
      sqlite.close();
      return folder;
    },
  };
}
