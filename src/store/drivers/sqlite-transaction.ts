import type { Awaitable } from '../../util/values.js';
import type { Cursor, StatementResult, Transaction } from '../driver.js';
import { transactionEnded } from './database-errors.js';
import type { DriverOptions } from './driver-options.js';
import type { SlowReads } from './slow-reads.js';
import { asResult, asRows, type Reading, type SqliteConnection } from './sqlite-connection.js';

export class SqliteTransaction implements Transaction {
  private ended = false;
  /** Why it was rolled back. SQLite may do that by itself, as on a full disk. */
  private failure: Error | undefined;

  constructor(
    private readonly connection: SqliteConnection,
    private readonly options: DriverOptions,
    private readonly release: () => void,
    private readonly beforeCommit?: () => void,
    /** Until it writes, a transaction that has the write lock sees what any connection sees. */
    private slowReads?: SlowReads,
  ) {}

  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.inside(sql, () => this.statement(sql, values, asRows));
  }

  execute(sql: string, values: readonly unknown[]): Awaitable<StatementResult> {
    return this.inside(sql, () => this.statement(sql, values, asResult));
  }

  async cursor(sql: string, values: readonly unknown[], size: number): Promise<Cursor> {
    const next = await this.inside(sql, () => this.connection.cursor(sql, values, size));
    return () => {
      this.requireLive();
      return next();
    };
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

  rollback(reason?: Error): Promise<void> {
    if (!this.ended) {
      this.ended = true;
      this.failure ??= reason;
      try {
        if (this.connection.inTransaction) this.connection.exec('ROLLBACK');
      } finally {
        this.release();
      }
    }
    return Promise.resolve();
  }

  private statement<Result>(
    sql: string,
    values: readonly unknown[] | undefined,
    reading: Reading<Result>,
  ): Awaitable<Result> {
    const { connection } = this;
    const statement = connection.prepare(sql);
    if (!statement.readonly) this.slowReads = undefined;
    return this.slowReads
      ? this.slowReads.run(connection, statement, values, reading)
      : reading.here(connection, statement, values);
  }

  private inside<Result>(sql: string, use: () => Awaitable<Result>): Awaitable<Result> {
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
