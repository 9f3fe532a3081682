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

/** A statement that fails is undone alone; the transaction goes on. */
export interface Transaction extends Connection {
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** The store's interface to one kind of database. Its own `run` commits at once. */
export interface Driver extends Connection {
  readonly dialect: DialectName;
  /**
   * Gives a connection that nobody else uses until it ends. `schema` also shuts out other
   * processes' schema changes, and on SQLite suspends foreign keys so that a table can be rebuilt.
   * `snapshot` only reads, and sees one moment.
   */
  begin(purpose?: 'write' | 'schema' | 'snapshot'): Promise<Transaction>;
  /** Runs a statement outside any transaction and with no time limit, as an index build needs. */
  runUnbounded(sql: string): Promise<void>;
  close(): Promise<void>;
}
