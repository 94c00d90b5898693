import { closeSync, openSync } from 'node:fs';
import type Sqlite from 'better-sqlite3';
import type { Settings } from '../config/settings.ts';
import { codeOf, messageOf, OperatorError } from '../util/errors.ts';
import { openSqlite } from './addon.ts';
import { Memo } from './memo.ts';
import { checkVersion, migrate } from './migrations.ts';

export type DatabaseSettings = Pick<
  Settings,
  'databasePath' | 'sqliteAutoVacuum' | 'sqliteJournalMode' | 'sqliteSynchronous'
>;

/** How long to wait for a command that is writing beside the server, or the reverse. */
const BUSY_TIMEOUT_MS = 5000;

/** Enough to share one fsync widely, and few enough that a commit does not hold the event loop. */
const MAX_WRITES_PER_COMMIT = 128;

/** How long a write may wait for others to join its commit. One that comes alone waits one turn of the event loop. */
const GATHERING_MS = 3;

/** SQLite plans a statement anew on each run if its limit is a bare parameter. A unary plus hides it from the planner. */
const BOUND_LIMIT = /(LIMIT|OFFSET) ([?@])/g;

const Statements = Map<string, Sqlite.Statement>;

interface QueuedWrite {
  /** Makes the change and returns the call that reports its result. */
  apply(): () => void;
  reject(error: unknown): void;
}

/** One SQLite connection, on which concurrent writes share a commit. */
export class Database {
  private readonly statements = { rows: new Statements(), values: new Statements() };
  private readonly queue: QueuedWrite[] = [];
  private readonly commitListeners = new Set<(writes: number) => void>();
  private readonly memo = new Memo(() => this.value('PRAGMA data_version'));
  /** A transaction, or a savepoint when called within one. */
  private readonly atomically: Sqlite.Transaction<(work: () => void) => void>;

  private constructor(private readonly sqlite: Sqlite.Database) {
    this.atomically = sqlite.transaction((work: () => void) => work());
  }

  static open(settings: DatabaseSettings): Database {
    let sqlite: Sqlite.Database | undefined;
    try {
      // The catalog holds secrets, and SQLite gives its side files the mode of this one.
      createPrivately(settings.databasePath);
      sqlite = openSqlite(settings.databasePath, { timeout: BUSY_TIMEOUT_MS });
      // Comes first because setting a journal mode already writes to the file.
      if (checkVersion(sqlite) === 0) sqlite.pragma(`auto_vacuum = ${settings.sqliteAutoVacuum}`);
      sqlite.pragma(`journal_mode = ${settings.sqliteJournalMode}`);
      sqlite.pragma(`synchronous = ${settings.sqliteSynchronous}`);
      sqlite.pragma('fullfsync = on'); // On macOS a plain fsync stops at the drive's cache.
      sqlite.pragma('foreign_keys = on');
      sqlite.pragma('temp_store = memory');
      migrate(sqlite);
      return new Database(sqlite);
    } catch (error) {
      sqlite?.close();
      if (error instanceof OperatorError) throw error;
      throw new OperatorError(
        `Cannot open the catalog ${settings.databasePath}: ${messageOf(error)}. ` +
          'Check DATABASE_PATH, and that this user may write to it and to its folder.',
      );
    }
  }

  get<Row>(sql: string, ...parameters: unknown[]): Row | undefined {
    return this.statement(sql).get(...parameters) as Row | undefined;
  }

  /** For queries that always have a row, such as sums. */
  one<Row>(sql: string, ...parameters: unknown[]): Row {
    const row = this.get<Row>(sql, ...parameters);
    if (row === undefined) throw new Error(`the catalog has no row for: ${sql}`);
    return row;
  }

  has(sql: string, ...parameters: unknown[]): boolean {
    return this.value(sql, ...parameters) !== undefined;
  }

  /** The first column of the first row. */
  value<Value>(sql: string, ...parameters: unknown[]): Value | undefined {
    return this.statement(sql, 'values').get(...parameters) as Value | undefined;
  }

  all<Row>(sql: string, ...parameters: unknown[]): Row[] {
    return this.statement(sql).all(...parameters) as Row[];
  }

  /** For a query that gives its result as JSON. SQLite's binding takes twice as long to hand over many values singly. */
  json<Value>(sql: string, ...parameters: unknown[]): Value | undefined {
    const text = this.value<string>(sql, ...parameters);
    return text === undefined ? undefined : JSON.parse(text);
  }

  /** The first column of every row. */
  column<Value>(sql: string, ...parameters: unknown[]): Value[] {
    return this.statement(sql, 'values').all(...parameters) as Value[];
  }

  /** Calls `load` only if the catalog may have changed since it last did so for `key`. */
  recall<Value>(key: string, load: () => Value, isSmall?: (value: Value) => boolean): Value {
    return this.sqlite.inTransaction ? load() : this.memo.recall(key, load, isSmall);
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...parameters: unknown[]): number {
    return this.change(sql, parameters).changes;
  }

  /** Returns the new row's id. RETURNING would too, by way of a temporary table. */
  insert(sql: string, ...parameters: unknown[]): number {
    return Number(this.change(sql, parameters).lastInsertRowid);
  }

  /** Runs `change` atomically and resolves once it is on disk. If it throws, it alone is undone. */
  write<Result>(change: () => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      const apply = (): (() => void) => {
        const result = change();
        return () => resolve(result);
      };
      if (this.queue.push({ apply, reject }) === 1) this.commitAtLull(performance.now() + GATHERING_MS);
    });
  }

  /** Writes a consistent copy to a new file. It holds this process for the whole time, but in WAL mode no other. */
  copyTo(path: string): void {
    this.statement('VACUUM INTO ?').run(path);
  }

  onCommit(listener: (writes: number) => void): void {
    this.commitListeners.add(listener);
  }

  close(): void {
    while (this.queue.length > 0) this.commitQueued();
    this.sqlite.close();
  }

  /** Lets the event loop go round for as long as each turn brings more writes. */
  private commitAtLull(deadline: number, queued = 0): void {
    setImmediate(() => {
      const { length } = this.queue;
      const isGrowing = length > queued && length < MAX_WRITES_PER_COMMIT && performance.now() < deadline;
      if (isGrowing) this.commitAtLull(deadline, length);
      else this.commitQueued();
    });
  }

  private commitQueued(): void {
    const writes = this.queue.splice(0, MAX_WRITES_PER_COMMIT);
    if (writes.length === 0) return;
    if (this.queue.length > 0) setImmediate(() => this.commitQueued());

    this.memo.forget();
    let reports: (() => void)[] = [];
    try {
      this.atomically.immediate(() => {
        reports = writes.map((write) => this.attempt(write));
      });
    } catch (error) {
      if (codeOf(error) === 'SQLITE_FULL') this.rewindLog();
      for (const write of writes) write.reject(error);
      return;
    }
    for (const report of reports) report();
    for (const listener of this.commitListeners) listener(writes.length);
  }

  /**
   * Lets later commits reuse the write-ahead log's room instead of growing it. Without this, a full disk would also
   * refuse the deletes and the records that free the spool.
   */
  private rewindLog(): void {
    try {
      this.sqlite.pragma('wal_checkpoint(PASSIVE)');
    } catch {
      // The catalog itself would have to grow. The writers hear of the full disk either way.
    }
  }

  private attempt(write: QueuedWrite): () => void {
    let report = (): void => {};
    try {
      this.atomically(() => {
        report = write.apply();
      });
      return report;
    } catch (error) {
      // A full disk rolls back the whole transaction, and with it the writes before this one.
      if (!this.sqlite.inTransaction) throw error;
      return () => write.reject(error);
    }
  }

  private change(sql: string, parameters: unknown[]): Sqlite.RunResult {
    if (!this.sqlite.inTransaction) throw new Error('a catalog change was made outside write()');
    return this.statement(sql).run(...parameters);
  }

  private statement(sql: string, gives: 'rows' | 'values' = 'rows'): Sqlite.Statement {
    let statement = this.statements[gives].get(sql);
    if (statement === undefined) {
      statement = this.sqlite.prepare(sql.replace(BOUND_LIMIT, '$1 +$2'));
      this.statements[gives].set(sql, gives === 'values' ? statement.pluck() : statement);
    }
    return statement;
  }
}

/** Never opens an existing file: closing it again would drop this process's POSIX locks on it. */
function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}
