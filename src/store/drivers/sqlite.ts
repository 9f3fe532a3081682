import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { Awaitable } from '../../util/values.js';
import type { Driver, StatementResult, Transaction } from '../driver.js';
import { databaseUnavailable, transactionEnded } from './database-errors.js';
import { DEFAULT_LOCK_TIMEOUT, type DriverOptions } from './driver-options.js';
import { isBusy, retryWhileBusy, SqliteConnection } from './sqlite-connection.js';
import { WriteLock } from './write-lock.js';

/** Another process's migration may take a while, and nobody is waiting for an answer yet. */
const SCHEMA_LOCK_TIMEOUT = 60_000;

const MAY_ONLY_READ = /^\s*(?!insert|update|delete|create|drop|alter)\S/i;

const WRITER_SETTINGS = [
  'PRAGMA journal_mode = WAL',
  'PRAGMA foreign_keys = ON',
  // The log shrinks again after a large upload.
  `PRAGMA journal_size_limit = ${64 * 1024 * 1024}`,
].join('; ');

const temporaryFolders = new Set<string>();

function removeFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true });
  temporaryFolders.delete(folder);
}

process.once('exit', () => temporaryFolders.forEach(removeFolder));

export async function openSqlite(file: string, options: DriverOptions): Promise<Driver> {
  // Connections cannot share a database in memory and stay isolated, so it is a temporary file.
  const folder = file === ':memory:' ? mkdtempSync(join(tmpdir(), 'specset-')) : undefined;
  if (folder) temporaryFolders.add(folder);
  const path = folder ? join(folder, 'memory.sqlite') : resolve(file);
  const readOnly = options.readOnly === true && !folder;
  if (!readOnly) mkdirSync(dirname(path), { recursive: true });

  const writer = new SqliteConnection(path, readOnly);
  try {
    const settings = readOnly
      ? 'PRAGMA schema_version'
      : `${WRITER_SETTINGS}; PRAGMA synchronous = ${folder ? 'OFF' : 'FULL'}`;
    const deadline = performance.now() + (options.lockTimeout ?? DEFAULT_LOCK_TIMEOUT);
    await retryWhileBusy(deadline, () => writer.exec(settings));
    return new SqliteDriver(path, writer, options, folder);
  } catch (error) {
    writer.close();
    throw error;
  }
}

/** One writer at a time, and a reader of its own that sees only what is committed. */
class SqliteDriver implements Driver {
  readonly dialect = 'sqlite';
  private readonly reader: SqliteConnection;
  private readonly lock = new WriteLock();
  private readonly lockTimeout: number;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly path: string,
    private readonly writer: SqliteConnection,
    private readonly options: DriverOptions,
    private readonly temporaryFolder: string | undefined,
  ) {
    this.reader = new SqliteConnection(path, true);
    this.lockTimeout = options.lockTimeout ?? DEFAULT_LOCK_TIMEOUT;
  }

  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.autocommit(sql, (connection, statement) => connection.rows(statement, values));
  }

  execute(sql: string, values: readonly unknown[]): Awaitable<StatementResult> {
    return this.autocommit(sql, (connection, statement) => connection.execute(statement, values));
  }

  async begin(purpose: 'write' | 'schema' | 'snapshot' = 'write'): Promise<Transaction> {
    this.requireOpen();
    if (purpose === 'snapshot') return this.snapshot();
    const { writer, lock } = this;
    const schema = purpose === 'schema';
    const deadline = await lock.acquire(schema ? SCHEMA_LOCK_TIMEOUT : this.lockTimeout);
    const release = (progressed: boolean): void => {
      lock.release(progressed);
      if (schema) writer.exec('PRAGMA foreign_keys = ON');
    };
    try {
      if (schema) writer.exec('PRAGMA foreign_keys = OFF');
      await retryWhileBusy(deadline, () => writer.exec('BEGIN IMMEDIATE'));
    } catch (error) {
      release(false);
      throw error;
    }
    return new SqliteTransaction(writer, this.options, () => release(true), this.endSharedReads);
  }

  async runUnbounded(sql: string): Promise<void> {
    await this.run(sql);
  }

  close(): Promise<void> {
    const shut = (): void => {
      this.reader.close();
      this.writer.close();
      if (this.temporaryFolder) removeFolder(this.temporaryFolder);
    };
    return (this.closing ??= this.lock.acquire(this.lockTimeout).then(shut, shut));
  }

  /** Runs a statement outside any transaction, on the reader unless it writes. */
  private autocommit<Result>(
    sql: string,
    use: (
      connection: SqliteConnection,
      statement: ReturnType<SqliteConnection['prepare']>,
    ) => Result,
  ): Awaitable<Result> {
    this.requireOpen();
    this.options.onQuery?.(sql);
    const attempt = (): Awaitable<Result> => {
      const statement = MAY_ONLY_READ.test(sql) ? this.reader.prepare(sql) : undefined;
      if (statement?.readonly && statement.reader) {
        this.shareReads();
        return use(this.reader, statement);
      }
      return this.withWriteLock(() => {
        this.endSharedReads();
        return use(this.writer, this.writer.prepare(sql));
      });
    };
    try {
      return attempt();
    } catch (error) {
      if (!isBusy(error)) return Promise.reject(error as Error);
      return retryWhileBusy(performance.now() + this.lockTimeout, attempt).then((result) => result);
    }
  }

  /**
   * Locking the file takes five times as long as reading a row, so the requests of one batch share
   * one read transaction. No request sees stale data: they all arrived before it began, and our own
   * commits end it.
   */
  private shareReads(): void {
    const { batch } = this.options;
    if (!batch?.isRunning() || this.reader.inTransaction) return;
    this.reader.exec('BEGIN');
    batch.afterwards(this.endSharedReads);
  }

  private readonly endSharedReads = (): void => {
    if (this.reader.inTransaction) this.reader.exec('ROLLBACK');
  };

  private async withWriteLock<Result>(write: () => Result): Promise<Result> {
    const deadline = await this.lock.acquire(this.lockTimeout);
    let progressed = true;
    try {
      return await retryWhileBusy(deadline, write);
    } catch (error) {
      progressed = !isBusy(error);
      throw error;
    } finally {
      this.lock.release(progressed);
    }
  }

  private async snapshot(): Promise<Transaction> {
    const connection = new SqliteConnection(this.path, true);
    try {
      connection.exec('BEGIN');
      // The moment is fixed by the first read, not by BEGIN.
      await retryWhileBusy(performance.now() + this.lockTimeout, () =>
        connection.exec('PRAGMA schema_version'),
      );
    } catch (error) {
      connection.close();
      throw error;
    }
    return new SqliteTransaction(connection, this.options, () => connection.close());
  }

  private requireOpen(): void {
    if (this.closing) throw databaseUnavailable(new Error('The database has been closed.'));
  }
}

class SqliteTransaction implements Transaction {
  private ended = false;
  /** Why SQLite rolled back by itself, as it may on a full disk. */
  private failure: Error | undefined;

  constructor(
    private readonly connection: SqliteConnection,
    private readonly options: DriverOptions,
    private readonly release: () => void,
    private readonly beforeCommit?: () => void,
  ) {}

  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.inside(sql, () => this.connection.rows(this.connection.prepare(sql), values));
  }

  execute(sql: string, values: readonly unknown[]): Awaitable<StatementResult> {
    return this.inside(sql, () => this.connection.execute(this.connection.prepare(sql), values));
  }

  async commit(): Promise<void> {
    try {
      this.requireLive();
      this.beforeCommit?.();
      this.connection.exec('COMMIT');
    } finally {
      await this.rollback();
    }
  }

  rollback(): Promise<void> {
    if (!this.ended) {
      this.ended = true;
      try {
        if (this.connection.inTransaction) this.connection.exec('ROLLBACK');
      } finally {
        this.release();
      }
    }
    return Promise.resolve();
  }

  private inside<Result>(sql: string, use: () => Result): Awaitable<Result> {
    try {
      this.requireLive();
      this.options.onQuery?.(sql);
      return use();
    } catch (error) {
      if (!this.connection.inTransaction) this.failure ??= error as Error;
      return Promise.reject(error as Error);
    }
  }

  private requireLive(): void {
    if (this.ended || !this.connection.inTransaction) throw this.failure ?? transactionEnded();
  }
}
