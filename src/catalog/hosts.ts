import type { Database } from './database.ts';

export class HostTable {
  constructor(private readonly db: Database) {}

  bucketAt(name: string): string | undefined {
    return this.db.recall(`host ${name}`, () => this.db.value('SELECT bucket FROM hosts WHERE name = ?', name));
  }

  of(bucket: string): string[] {
    return this.db.column('SELECT name FROM hosts WHERE bucket = ? ORDER BY name', bucket);
  }

  save(name: string, bucket: string): void {
    this.db.run('INSERT INTO hosts (name, bucket) VALUES (?, ?) ON CONFLICT DO NOTHING', name, bucket);
  }

  delete(name: string): void {
    this.db.run('DELETE FROM hosts WHERE name = ?', name);
  }
}
