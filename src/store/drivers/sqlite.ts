import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { Awaitable } from '../../util/values.js';
import type { Driver, Outcome, Transaction } from '../driver.js';
import { databaseUnavailable, transactionEnded } from './faults.js';
import { DEFAULT_PATIENCE, type DriverOptions } from './options.js';
import { isBusy, SqliteFile, whenFree } from './sqlite-file.js';
import { WriteLock } from './write-lock.js';

/** Another process's migration may take a while, and nobody is waiting for an answer yet. */
const SCHEMA_PATIENCE = 60_000;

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

  const writer = new SqliteFile(path, readOnly);
  try {
    const settings = readOnly
      ? 'PRAGMA schema_version'
      : `${WRITER_SETTINGS}; PRAGMA synchronous = ${folder ? 'OFF' : 'FULL'}`;
    const deadline = performance.now() + (options.patience ?? DEFAULT_PATIENCE);
    await whenFree(deadline, () => writer.exec(settings));
    return new SqliteDriver(path, writer, options, folder);
  } catch (error) {
    writer.close();
    throw error;
  }
}

/** One writer at a time, and a reader of its own that sees only what is committed. */
class SqliteDriver implements Driver {
  readonly dialect = 'sqlite';
  private readonly reader: SqliteFile;
  private readonly lock = new WriteLock();
  private readonly patience: number;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly path: string,
    private readonly writer: SqliteFile,
    private readonly options: DriverOptions,
    private readonly temporaryFolder: string | undefined,
  ) {
    this.reader = new SqliteFile(path, true);
    this.patience = options.patience ?? DEFAULT_PATIENCE;
  }

  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.alone(sql, (file, statement) => file.rows(statement, values));
  }

  execute(sql: string, values: readonly unknown[]): Awaitable<Outcome> {
    return this.alone(sql, (file, statement) => file.outcome(statement, values));
  }

  async begin(purpose: 'write' | 'schema' | 'snapshot' = 'write'): Promise<Transaction> {
    this.requireOpen();
    if (purpose === 'snapshot') return this.snapshot();
    const { writer, lock } = this;
    const schema = purpose === 'schema';
    const deadline = await lock.acquire(schema ? SCHEMA_PATIENCE : this.patience);
    const release = (progressed: boolean): void => {
      lock.release(progressed);
      if (schema) writer.exec('PRAGMA foreign_keys = ON');
    };
    try {
      if (schema) writer.exec('PRAGMA foreign_keys = OFF');
      await whenFree(deadline, () => writer.exec('BEGIN IMMEDIATE'));
    } catch (error) {
      release(false);
      throw error;
    }
    return new SqliteTransaction(writer, this.options, () => release(true), this.endSharedReads);
  }

  close(): Promise<void> {
    const shut = (): void => {
      this.reader.close();
      this.writer.close();
      if (this.temporaryFolder) removeFolder(this.temporaryFolder);
    };
    return (this.closing ??= this.lock.acquire(this.patience).then(shut, shut));
  }

  /** Runs a statement outside any transaction, on the reader unless it writes. */
  private alone<Result>(
    sql: string,
    use: (file: SqliteFile, statement: ReturnType<SqliteFile['prepare']>) => Result,
  ): Awaitable<Result> {
    this.requireOpen();
    this.options.onQuery?.(sql);
    const attempt = (): Awaitable<Result> => {
      const statement = MAY_ONLY_READ.test(sql) ? this.reader.prepare(sql) : undefined;
      if (statement?.readonly && statement.reader) {
        this.shareReads();
        return use(this.reader, statement);
      }
      return this.exclusively(() => {
        this.endSharedReads();
        return use(this.writer, this.writer.prepare(sql));
      });
    };
    try {
      return attempt();
    } catch (error) {
      if (!isBusy(error)) return Promise.reject(error as Error);
      return whenFree(performance.now() + this.patience, attempt).then((result) => result);
    }
  }

  /**
   * Locking the file takes five times as long as reading a row, so the requests of one batch share
   * one lock. They all arrived before it was taken, and our own commits end it, so none is stale.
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

  private async exclusively<Result>(write: () => Result): Promise<Result> {
    const deadline = await this.lock.acquire(this.patience);
    let progressed = true;
    try {
      return await whenFree(deadline, write);
    } catch (error) {
      progressed = !isBusy(error);
      throw error;
    } finally {
      this.lock.release(progressed);
    }
  }

  private async snapshot(): Promise<Transaction> {
    const file = new SqliteFile(this.path, true);
    try {
      file.exec('BEGIN');
      // The moment is fixed by the first read, not by BEGIN.
      await whenFree(performance.now() + this.patience, () => file.exec('PRAGMA schema_version'));
    } catch (error) {
      file.close();
      throw error;
    }
    return new SqliteTransaction(file, this.options, () => file.close());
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
    private readonly file: SqliteFile,
    private readonly options: DriverOptions,
    private readonly release: () => void,
    private readonly beforeCommit?: () => void,
  ) {}

  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.inside(sql, () => this.file.rows(this.file.prepare(sql), values));
  }

  execute(sql: string, values: readonly unknown[]): Awaitable<Outcome> {
    return this.inside(sql, () => this.file.outcome(this.file.prepare(sql), values));
  }

  async commit(): Promise<void> {
    try {
      this.requireLive();
      this.beforeCommit?.();
      this.file.exec('COMMIT');
    } finally {
      await this.rollback();
    }
  }

  rollback(): Promise<void> {
    if (!this.ended) {
      this.ended = true;
      try {
        if (this.file.inTransaction) this.file.exec('ROLLBACK');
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
      if (!this.file.inTransaction) this.failure ??= error as Error;
      return Promise.reject(error as Error);
    }
  }

  private requireLive(): void {
    if (this.ended || !this.file.inTransaction) throw this.failure ?? transactionEnded();
  }
}
