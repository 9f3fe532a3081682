// Lends threads that read a SQLite file, so that a slow read leaves the event loop free.
import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import Sqlite from 'better-sqlite3';
import type { Cursor, StatementResult, Transaction } from '../driver.js';
import {
  databaseClosed,
  databaseUnavailable,
  poolFull,
  transactionEnded,
} from './database-errors.js';
import { sharesOf, type DriverSettings } from './driver-options.js';
import { Permits } from './permits.js';
import { translateError } from './sqlite-connection.js';
import type { ReaderAnswer, ReaderCalls, ReaderData } from './sqlite-reader.js';

type Read = ReturnType<ReaderCalls['read']>;

const PROGRAM = new URL('./sqlite-reader.js', import.meta.url);
const IDLE_MILLISECONDS = 10_000;

/** A `Buffer` crosses to another thread as plain bytes. */
function withBuffers(rows: unknown[][]): unknown[][] {
  for (const row of rows) {
    row.forEach((cell, index) => {
      if (cell instanceof Uint8Array) row[index] = Buffer.from(cell);
    });
  }
  return rows;
}

/** One thread with one connection. It answers in the order of the requests. */
class ReaderThread {
  failure: Error | undefined;
  idleTimer: NodeJS.Timeout | undefined;
  readonly ended: Promise<void>;
  private readonly worker: Worker;
  private readonly waiting: ((answer: ReaderAnswer | undefined) => void)[] = [];

  constructor(workerData: ReaderData) {
    // The flags of this process could load a loader or a tracer again, or be refused for a thread.
    const worker = (this.worker = new Worker(PROGRAM, { workerData, execArgv: [] }));
    worker.on('message', (answer: ReaderAnswer) => {
      this.waiting.shift()?.(answer);
      if (this.waiting.length === 0 && !this.failure) worker.unref();
    });
    worker.on('error', (error) => (this.failure = databaseUnavailable(error)));
    this.ended = new Promise((resolve) => {
      worker.on('exit', () => {
        this.failure ??= databaseClosed();
        for (const answer of this.waiting.splice(0)) answer(undefined);
        resolve();
      });
    });
  }

  async call<Name extends keyof ReaderCalls>(
    name: Name,
    ...argument: Parameters<ReaderCalls[Name]>
  ): Promise<ReturnType<ReaderCalls[Name]>> {
    if (this.failure) throw this.failure;
    this.worker.postMessage([name, ...argument]);
    this.worker.ref();
    const answer = await new Promise<ReaderAnswer | undefined>((done) => this.waiting.push(done));
    if (!answer) throw this.failure!;
    if ('value' in answer) return answer.value as ReturnType<ReaderCalls[Name]>;
    const { code, message } = answer;
    throw code ? translateError(new Sqlite.SqliteError(message, code)) : new Error(message);
  }

  async read(sql: string, values: readonly unknown[] | undefined): Promise<Read> {
    const read = await this.call('read', { sql, values });
    withBuffers(read.result.rows);
    return read;
  }

  close(): void {
    clearTimeout(this.idleTimer);
    this.call('close').catch(() => undefined);
    this.failure ??= databaseClosed();
  }
}

/** A transaction that only reads, on a thread that it has to itself. */
class ThreadSnapshot implements Transaction {
  private ended: Error | undefined;

  constructor(
    private readonly thread: ReaderThread,
    private readonly options: DriverSettings,
    private readonly release: () => void,
  ) {}

  async run(sql: string, values?: readonly unknown[]): Promise<unknown[][]> {
    return (await this.execute(sql, values)).rows;
  }

  async execute(sql: string, values?: readonly unknown[]): Promise<StatementResult> {
    this.options.onQuery?.(sql);
    return (await this.live.read(sql, values)).result;
  }

  async cursor(sql: string, values: readonly unknown[], size: number): Promise<Cursor> {
    this.options.onQuery?.(sql);
    const cursor = await this.live.call('openCursor', { sql, values, size });
    return async () => withBuffers(await this.live.call('fetch', cursor));
  }

  commit(): Promise<void> {
    return this.rollback();
  }

  async rollback(reason?: Error): Promise<void> {
    if (this.ended) return;
    this.ended = reason ?? transactionEnded();
    await this.thread.call('end').catch(() => this.thread.close());
    this.release();
  }

  private get live(): ReaderThread {
    if (this.ended) throw this.ended;
    return this.thread;
  }
}

export class SqliteThreads {
  private readonly all = new Set<ReaderThread>();
  private readonly idle: ReaderThread[] = [];
  private isClosed = false;
  private readonly reads: Permits;
  private readonly exports: Permits;
  /** Statements that were slow leave a thread for the others. */
  private readonly slow: Permits;

  private constructor(
    private readonly path: string,
    private readonly options: DriverSettings,
  ) {
    const { reads, exports } = sharesOf(options.poolSize);
    this.reads = new Permits(reads, () => poolFull('reads', reads));
    this.exports = new Permits(exports, () => poolFull('exports', exports));
    const slow = Math.max(1, reads - exports - 1);
    this.slow = new Permits(slow, () => poolFull('slow reads', slow));
  }

  /** Undefined where a bundler has left the threads' program behind. */
  static for(path: string, options: DriverSettings): SqliteThreads | undefined {
    return existsSync(PROGRAM) ? new SqliteThreads(path, options) : undefined;
  }

  async read(
    sql: string,
    values: readonly unknown[] | undefined,
    wasQuick: boolean,
  ): Promise<Read> {
    if (!wasQuick) await this.slow.acquire(this.options.statementTimeout);
    try {
      const thread = await this.borrow();
      return await thread.read(sql, values).finally(() => this.giveBack(thread));
    } finally {
      if (!wasQuick) this.slow.release();
    }
  }

  /** Keeps one thread, and so one connection, until the transaction ends. */
  async beginExport(): Promise<Transaction> {
    await this.exports.acquire(this.options.transactionTimeout);
    const thread = await this.borrow().catch((error: unknown) => {
      this.exports.release();
      throw error;
    });
    const snapshot = new ThreadSnapshot(thread, this.options, () => {
      this.giveBack(thread);
      this.exports.release();
    });
    try {
      await thread.call('begin');
      return snapshot;
    } catch (error) {
      await snapshot.rollback();
      throw error;
    }
  }

  /** Resolves once every thread has let go of the file. */
  async close(): Promise<void> {
    this.isClosed = true;
    for (const thread of this.all) thread.close();
    await Promise.all([...this.all].map(({ ended }) => ended));
  }

  private async borrow(): Promise<ReaderThread> {
    const { lockTimeout, statementTimeout } = this.options;
    await this.reads.acquire(statementTimeout);
    if (this.isClosed) throw databaseClosed();
    let thread = this.idle.pop();
    while (thread?.failure) thread = this.idle.pop();
    clearTimeout(thread?.idleTimer);
    if (thread) return thread;
    const started = new ReaderThread({ path: this.path, lockTimeout });
    this.all.add(started);
    void started.ended.then(() => this.all.delete(started));
    return started;
  }

  private giveBack(thread: ReaderThread): void {
    thread.idleTimer = setTimeout(() => thread.close(), IDLE_MILLISECONDS).unref();
    this.idle.push(thread);
    this.reads.release();
  }
}
