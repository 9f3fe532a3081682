// The interfaces that the SQLite and PostgreSQL drivers implement.
import type { Awaitable } from '../util/values.js';

export type DialectName = 'sqlite' | 'postgres';

export interface StatementResult {
  readonly columns: readonly string[];
  readonly rows: unknown[][];
  /** How many rows the statement inserted, updated or deleted. */
  readonly changed: number;
}

export interface Connection {
  /** Runs one statement, kept prepared, and gives its rows as arrays. */
  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]>;
  /** Like `run`, but also gives the column names and the count of changes, for arbitrary SQL. */
  execute(sql: string, values: readonly unknown[]): Awaitable<StatementResult>;
}

/** Gives the next rows of a read. After a batch that is not full, there are no more. */
export type Cursor = () => Awaitable<unknown[][]>;

/** A statement that fails is undone alone; the transaction goes on. */
export interface Transaction extends Connection {
  /** Starts a read whose rows are taken so many at a time. It ends with the transaction. */
  cursor(sql: string, values: readonly unknown[], size: number): Promise<Cursor>;
  commit(): Promise<void>;
  /** With a `reason`, a running statement is not waited for, and it and later ones throw that. */
  rollback(reason?: Error): Promise<void>;
}

/**
 * `schema` shuts out other processes' schema changes, and on SQLite suspends foreign keys so that a
 * table can be rebuilt. `snapshot` only reads, and sees one moment. `export` is a snapshot for a
 * request, which has time limits and must leave connections for other requests.
 */
export type Purpose = 'write' | 'schema' | 'snapshot' | 'export';

/** The store's interface to one kind of database. Its own `run` commits at once. */
export interface Driver extends Connection {
  readonly dialect: DialectName;
  /** Gives a connection that nobody else uses until it ends. */
  begin(purpose?: Purpose): Promise<Transaction>;
  /** Runs a statement outside any transaction and with no time limit, as an index build needs. */
  runUnbounded(sql: string): Promise<void>;
  /** Rolls back the transactions that do not end within the lock timeout. */
  close(): Promise<void>;
}
