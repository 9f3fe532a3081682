// The store's interfaces for the layers above it. Those for users are in database.ts.
import type { ModelName, Row } from '../document/register.js';
import type { Awaitable } from '../util/values.js';
import type { Database, Query, StoredFile, Values, Where } from './database.js';
import type { Driver } from './driver.js';
import type { ExportMoment } from './export-moment.js';
import type { Catalog, ColumnField, Field, Model, Relation, StoredField } from './model.js';
import type { RowCondition, Subquery } from './row-condition.js';
import type { SessionOwner } from './stray-writes.js';

/** The rows that a caller may reach: all, none, those that match, or those that match any one. */
export type RowScope = boolean | Where | readonly Where[];

export interface Caller {
  user(): Row | undefined;
  scope(model: Model): RowScope;
}

export interface SortKey {
  readonly path: string;
  readonly descending: boolean;
  /** Where the path ends. */
  readonly field: StoredField;
}

/** A place in an ordering: one value for each sort key, safe in JSON. Keys in it are not hashed. */
export type Position = readonly (string | number | boolean | null)[];

/** What `query()` really gives: the public `Query`, and more for the layers above. */
export interface ModelQuery extends Query {
  readonly model: Model;
  /** The sort keys in force, ending with the model's key. */
  readonly ordering: readonly SortKey[];

  where(conditions: Where): ModelQuery;
  whereAny(alternatives: readonly Where[]): ModelQuery;
  exclude(conditions: Where): ModelQuery;
  orderBy(...paths: string[]): ModelQuery;
  limit(count: number): ModelQuery;
  offset(count: number): ModelQuery;
  unscoped(): ModelQuery;

  /** Keeps other writers off the rows that are read until the transaction ends. */
  forUpdate(): ModelQuery;
  matching(condition: RowCondition): ModelQuery;
  /** The rows' keys, or another of their columns, for an `__in` condition of another query. */
  subquery(field?: StoredField): Subquery;
  /**
   * Sorts a path of the ordering as null where it crosses rows other than these. The list has the
   * keys for each relation that the path crosses, or undefined for all of its rows.
   */
  sortingWithin(path: string, keys: readonly (Subquery | undefined)[]): ModelQuery;
  /** Like `limit`, but keeps a lower one. */
  atMost(count: number): ModelQuery;
  /** The rows, some at a time, as iterating gives them. A batch may be empty. */
  batches(): AsyncIterable<Row[]>;
  /** Turns the ordering around. */
  reversed(): ModelQuery;
  /** Whether a value from a client can be given to `after`. */
  isPosition(value: unknown): value is Position;
  /** Keeps the rows that come after this place. Set the ordering first. */
  after(position: Position): ModelQuery;
  /** Like `all`, with the place of each row. */
  withPositions(): Promise<{ rows: Row[]; positions: Position[] }>;
  /** All or nothing. The pointer of each fault starts with the row's index. */
  createMany(rows: readonly Values[]): Promise<Row[]>;
}

export interface RelatedOptions {
  /** The most rows to read, for all the owners together. */
  readonly limit?: number;
  /** Read only the key and this field of each related row. */
  readonly only?: ColumnField;
}

/** The first and the last byte to read of a file. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** One caller's use of the database, for one request. */
export interface Session extends Database {
  readonly inTransaction: boolean;
  query<Name extends ModelName>(model: Name | Model): ModelQuery & Query<Name>;
  transaction<Result>(work: (db: Session) => Promise<Result>): Promise<Result>;
  readFile(file: StoredFile, range?: ByteRange): AsyncIterable<Uint8Array>;
  /** Hashes a password that is about to be written, so that no lock is held meanwhile. */
  hashAhead(password: string): Promise<void>;
  /**
   * From here on, the first statement opens one transaction that all later ones use. `onExpiry` is
   * called if its deadline rolls it back.
   */
  beginWrites(onExpiry?: (error: Error) => void): void;
  /** Warns of the writes that still run, and waits for them. */
  settleWrites(): Promise<void> | undefined;
  /** From here on, a long query that is iterated fixes the moment that all reads see. End it. */
  beginExport(): ExportMoment;
  commit(): Promise<void>;
  /** Later writes are refused until `beginWrites`, so that a late one cannot commit by itself. */
  rollback(): Promise<void>;
  /** Runs a statement that reads. Its placeholders are `?` in both dialects. */
  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]>;
  write(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]>;
  /**
   * The related rows inside the caller's scope, in one statement and their default order. The map
   * is by each owner's key (the row itself, in a table without one). Owners with no related rows
   * are left out.
   */
  loadRelated(
    relation: Relation,
    owners: readonly Row[],
    options?: RelatedOptions,
  ): Promise<Map<unknown, Row[]>>;
}

export interface Hashids {
  encode(model: Model, key: number): string;
  /** Undefined for any text that `encode` would not give. */
  decode(model: Model, text: string): number | undefined;
}

export interface StoreSecret {
  readonly key: Buffer;
  /** False where the database has no room for it, so that it comes from the database's URL. */
  readonly isStored: boolean;
}

export interface Store {
  readonly catalog: Catalog;
  readonly driver: Driver;
  readonly hashids: Hashids;
  /** The generic relations that store copies, until `specset migrate` has linked those they have. */
  readonly copying: ReadonlySet<Field>;
  /** The key for cursors and ETags, which all processes on this database share. */
  secret(): Promise<StoreSecret>;
  /** From now on, no write may give this unique column a value that another row has in any case. */
  keepUniqueInAnyCase(field: ColumnField): void;
  /** Without a caller, no row scope applies. */
  session(caller?: Caller, owner?: SessionOwner): Session;
  close(): Promise<void>;
}
