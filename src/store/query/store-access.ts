import type { Awaitable } from '../../util/values.js';
import type { Caller, ModelQuery, RowScope } from '../internal-api.js';
import type { Model } from '../model.js';
import type { SqlFragment } from './sql-fragment.js';
import type { Tables } from './tables.js';

/** What building a statement needs: the tables, and the caller's row scopes. */
export interface QueryContext {
  readonly tables: Tables;
  scope(model: Model): RowScope;
}

/**
 * A condition on the rows of `t0`. It is a function because the row scopes that apply are known
 * only when the query runs: `unscoped()` may come after `where()`.
 */
export type RowPredicate = (context: QueryContext) => SqlFragment;

/** A session as the store's own reads and writes see it. */
export interface StoreAccess extends QueryContext {
  readonly caller: Caller | undefined;
  query(model: Model, filters?: readonly RowPredicate[]): ModelQuery;
  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]>;
  write(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]>;
  /**
   * Runs `work` all or nothing. It must use the access that it is given, because statements on this
   * one wait until it has ended.
   */
  atomically<Result>(work: (access: StoreAccess) => Promise<Result>): Promise<Result>;
  /** Gives the write back, and notes it in case it is never awaited. `what` names it in the log. */
  tracked<Result>(what: string, write: Promise<Result>): Promise<Result>;
  /** Where the session feeds a streamed answer, reads in batches that are all of one moment. */
  exportRows(statement: SqlFragment, size: number): AsyncIterable<unknown[][]> | undefined;
  unscoped(): StoreAccess;
  hash(password: string): Awaitable<string>;
}
