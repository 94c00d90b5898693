import Sqlite from 'better-sqlite3';

/** One form of one content in a backup: a stretch of a pack that holds all its blocks. */
export interface PackEntry {
  name: string;
  root: string;
  dagSize: number;
  offset: number;
  length: number;
}

export interface IndexedEntry extends PackEntry {
  pack: string;
}

const COLUMNS = 'name, root, dag_size AS dagSize, offset, length, pack';

/** Which pack of a backup holds what. It is built anew by each command, in a scratch file and not in memory. */
export class PackIndex {
  private readonly sqlite: Sqlite.Database;
  private readonly statements: Record<'add' | 'find' | 'need' | 'needed', Sqlite.Statement>;

  constructor(path: string) {
    this.sqlite = new Sqlite(path);
    // One transaction that is never committed: pages reach the file only when the cache is full.
    this.sqlite.exec(`
      PRAGMA synchronous = off;
      BEGIN;
      CREATE TABLE entries (
        name TEXT PRIMARY KEY, root TEXT, dag_size INTEGER, offset INTEGER, length INTEGER, pack TEXT, needed INTEGER
      ) STRICT, WITHOUT ROWID;
      CREATE INDEX entries_by_pack ON entries (pack, offset)`);
    this.statements = {
      add: this.sqlite.prepare(
        'INSERT OR IGNORE INTO entries VALUES (@name, @root, @dagSize, @offset, @length, @pack, 0)',
      ),
      find: this.sqlite.prepare(`SELECT ${COLUMNS} FROM entries WHERE name = ?`),
      need: this.sqlite.prepare('UPDATE entries SET needed = 1 WHERE name = ? AND NOT needed'),
      needed: this.sqlite.prepare(`SELECT ${COLUMNS} FROM entries WHERE pack = ? AND needed ORDER BY offset`),
    };
  }

  /** Of two entries with one name, the first counts. */
  add(entry: IndexedEntry): void {
    this.statements.add.run(entry);
  }

  find(name: string): IndexedEntry | undefined {
    return this.statements.find.get(name) as IndexedEntry | undefined;
  }

  markNeeded(name: string): void {
    this.statements.need.run(name);
  }

  neededIn(pack: string): IndexedEntry[] {
    return this.statements.needed.all(pack) as IndexedEntry[];
  }

  close(): void {
    this.sqlite.close();
  }
}
