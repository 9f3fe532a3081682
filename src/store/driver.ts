import type { Awaitable } from '../util/values.js';

export type DialectName = 'sqlite' | 'postgres';

export interface Outcome {
  readonly columns: readonly string[];
  readonly rows: unknown[][];
  /** How many rows the statement inserted, updated or deleted. */
  readonly changed: number;
}

export interface Connection {
  /** Runs one statement, kept prepared, and gives its rows as arrays. */
  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]>;
  /** Like `run`, for a statement of which nothing is known beforehand. */
  execute(sql: string, values: readonly unknown[]): Awaitable<Outcome>;
}

/** A statement that fails is undone alone; the transaction goes on. */
export interface Transaction extends Connection {
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** The seam between the store and one kind of database. Its own `run` commits at once. */
export interface Driver extends Connection {
  readonly dialect: DialectName;
  /**
   * Gives a connection that nobody else uses until it ends. `schema` also shuts out other
   * processes' schema changes, and on SQLite suspends foreign keys so that a table can be rebuilt.
   * `snapshot` only reads, and sees one moment.
   */
  begin(purpose?: 'write' | 'schema' | 'snapshot'): Promise<Transaction>;
  close(): Promise<void>;
}
