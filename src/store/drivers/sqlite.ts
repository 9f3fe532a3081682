import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Awaitable } from '../../util/values.js';
import type { Driver, Purpose, StatementResult, Transaction } from '../driver.js';
import { databaseBusy, databaseClosed, isBusy } from './database-errors.js';
import type { DriverSettings } from './driver-options.js';
import { Permits } from './permits.js';
import { SlowReads } from './slow-reads.js';
import {
  asResult,
  asRows,
  retryWhileBusy,
  SqliteConnection,
  type Reading,
} from './sqlite-connection.js';
import { SqliteThreads } from './sqlite-threads.js';
import { SqliteTransaction } from './sqlite-transaction.js';

/** Another process's migration may take a while, and nobody is waiting for an answer yet. */
const SCHEMA_LOCK_TIMEOUT = 60_000;

const MAY_ONLY_READ = /^\s*(?!insert|update|delete|create|drop|alter)\S/i;

const USE_LOG = 'PRAGMA journal_mode = WAL';

const WRITER_SETTINGS = [
  'PRAGMA foreign_keys = ON',
  // The log shrinks again after a large upload.
  `PRAGMA journal_size_limit = ${64 * 1024 * 1024}`,
].join('; ');

const heldHere = (): Error =>
  databaseBusy(
    new Error(
      'Another write of this process had the lock. If that one waits for this one, both must use the same `db`.',
    ),
  );

const temporaryFolders = new Set<string>();

function removeFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true });
  temporaryFolders.delete(folder);
}

process.once('exit', () => temporaryFolders.forEach(removeFolder));

export async function openSqlite(file: string, options: DriverSettings): Promise<Driver> {
  // Connections cannot share a database in memory and stay isolated, so it is a temporary file.
  const folder = file === ':memory:' ? mkdtempSync(join(tmpdir(), 'specset-')) : undefined;
  if (folder) temporaryFolders.add(folder);
  const path = folder ? join(folder, 'memory.sqlite') : resolve(file);
  const readOnly = options.readOnly === true && !folder;
  if (!readOnly) mkdirSync(dirname(path), { recursive: true });

  const writer = new SqliteConnection(path, readOnly);
  try {
    const settings = `${WRITER_SETTINGS}; PRAGMA synchronous = ${folder ? 'OFF' : 'FULL'}`;
    const deadline = performance.now() + options.lockTimeout;
    await retryWhileBusy(deadline, () => writer.exec(settings));
    // If this fails, the first write tries again and says why.
    if (options.expectsWrites) {
      await retryWhileBusy(deadline, () => writer.exec(USE_LOG)).catch(() => undefined);
    }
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
  private readonly lock = new Permits(1, heldHere);
  private readonly lockTimeout: number;
  private readonly slowReads: SlowReads | undefined;
  private readonly threads: SqliteThreads | undefined;
  private hasWritten = false;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly path: string,
    private readonly writer: SqliteConnection,
    private readonly options: DriverSettings,
    private readonly temporaryFolder: string | undefined,
  ) {
    this.reader = new SqliteConnection(path, true);
    this.lockTimeout = options.lockTimeout;
    this.threads = options.batch && SqliteThreads.for(path, options);
    this.slowReads = this.threads && new SlowReads(this.threads);
  }

  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.autocommit(sql, values, asRows);
  }

  execute(sql: string, values: readonly unknown[]): Awaitable<StatementResult> {
    return this.autocommit(sql, values, asResult);
  }

  async begin(purpose: Purpose = 'write'): Promise<Transaction> {
    this.requireOpen();
    if (purpose === 'export' && this.threads) return this.threads.beginExport();
    if (purpose === 'export' || purpose === 'snapshot') return this.snapshot();
    const { writer, lock } = this;
    const schema = purpose === 'schema';
    const deadline = await lock.acquire(schema ? SCHEMA_LOCK_TIMEOUT : this.lockTimeout);
    const release = (progressed: boolean): void => {
      lock.release(progressed);
      if (schema && !this.closing) writer.exec('PRAGMA foreign_keys = ON');
    };
    try {
      if (schema) writer.exec('PRAGMA foreign_keys = OFF');
      await retryWhileBusy(deadline, () => this.readyWriter().exec('BEGIN IMMEDIATE'));
    } catch (error) {
      release(false);
      throw error;
    }
    return new SqliteTransaction(
      writer,
      this.options,
      () => release(true),
      this.endSharedReads,
      schema ? undefined : this.slowReads,
    );
  }

  async runUnbounded(sql: string): Promise<void> {
    await this.run(sql);
  }

  close(): Promise<void> {
    return (this.closing ??= this.shut());
  }

  private async shut(): Promise<void> {
    const { lock, lockTimeout, threads } = this;
    const timer = new AbortController();
    await Promise.allSettled([
      lock.acquire(lockTimeout),
      threads && Promise.race([threads.close(), sleep(lockTimeout, undefined, timer)]),
    ]);
    timer.abort();
    this.reader.close();
    this.writer.close();
    if (this.temporaryFolder) removeFolder(this.temporaryFolder);
  }

  /** Runs a statement outside any transaction, on the reader unless it writes. */
  private autocommit<Result>(
    sql: string,
    values: readonly unknown[] | undefined,
    reading: Reading<Result>,
  ): Awaitable<Result> {
    this.requireOpen();
    this.options.onQuery?.(sql);
    const attempt = (): Awaitable<Result> => {
      const statement = MAY_ONLY_READ.test(sql) ? this.reader.prepare(sql) : undefined;
      if (statement?.readonly && statement.reader) {
        this.shareReads();
        const { reader, slowReads } = this;
        return slowReads
          ? slowReads.run(reader, statement, values, reading)
          : reading.here(reader, statement, values);
      }
      return this.withWriteLock(() => {
        this.endSharedReads();
        return reading.here(this.readyWriter(), this.writer.prepare(sql), values);
      });
    };
    try {
      return attempt();
    } catch (error) {
      if (!isBusy(error)) return Promise.reject(error as Error);
      return retryWhileBusy(performance.now() + this.lockTimeout, attempt).then((result) => result);
    }
  }

  /** The journal mode is kept in the file, so a program that only reads must leave it alone. */
  private readyWriter(): SqliteConnection {
    if (!this.hasWritten) {
      this.endSharedReads();
      this.writer.exec(USE_LOG);
      this.hasWritten = true;
    }
    return this.writer;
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
    if (this.closing) throw databaseClosed();
  }
}
