import { AsyncLocalStorage } from 'node:async_hooks';
import type { Kysely } from 'kysely';
import type { ModelName, Row } from '../document/register.js';
import type { Awaitable } from '../util/values.js';
import type { Members, Query, StoredFile, Where } from './database.js';
import type { ExportMoment } from './export-moment.js';
import { readStoredFile } from './file-storage.js';
import type {
  ByteRange,
  Caller,
  ModelQuery,
  RelatedOptions,
  RowScope,
  Session,
} from './internal-api.js';
import type { Model, Relation } from './model.js';
import { hashPassword } from './password-hashing.js';
import { countRelated, loadRelated } from './query/related.js';
import type { SqlFragment } from './query/sql-fragment.js';
import type { RowPredicate, StoreAccess } from './query/store-access.js';
import { createQuery } from './query/table-query.js';
import type { Tables } from './query/tables.js';
import { noted, RunningWrites, type SessionOwner } from './stray-writes.js';
import type { TransactionScope } from './transaction-scope.js';
import { deferredRefusal } from './write/constraint-faults.js';
import { relationMembers, toManyOf } from './write/to-many.js';

/**
 * Inside `db.transaction(work)`, the outer `db` must join that transaction, or it would wait for
 * it for ever. Tracking slows every promise, so it is on only while such work runs.
 */
const enclosingTransactionScope = new AsyncLocalStorage<TransactionScope>();
let runningTransactions = 0;

/** What a session has in common with those of its nested transactions. */
export interface SessionState {
  readonly owner: SessionOwner | undefined;
  /** Hashes that were made ahead, by their password. Each is used once. */
  hashes?: Map<string, string>;
  writes?: RunningWrites;
  moment?: ExportMoment;
}

export class StoreSession implements Session, StoreAccess {
  constructor(
    readonly tables: Tables,
    private readonly ownTransactionScope: TransactionScope,
    readonly caller: Caller | undefined,
    private readonly state: SessionState,
    private readonly scoped = true,
  ) {}

  query<Name extends ModelName>(
    model: Name | Model,
    filters?: readonly RowPredicate[],
  ): ModelQuery & Query<Name> {
    const table = this.tables.named(typeof model === 'string' ? model : model.name);
    return createQuery(this, table, filters) as ModelQuery & Query<Name>;
  }

  members(row: object, relation: string): Members {
    return relationMembers(this, row, relation);
  }

  async countMembers(
    rows: readonly object[],
    relation: string,
    conditions: Where = {},
  ): Promise<number[]> {
    if (rows.length === 0) return [];
    return countRelated(this, toManyOf(rows, relation), rows as Row[], conditions);
  }

  loadRelated(
    relation: Relation,
    owners: readonly Row[],
    options: RelatedOptions = {},
  ): Promise<Map<unknown, Row[]>> {
    return loadRelated(this, relation, owners, options);
  }

  readFile(file: StoredFile, range?: ByteRange): AsyncIterable<Uint8Array> {
    return readStoredFile(this, file, range);
  }

  async kysely<Shape>(): Promise<Kysely<Shape>> {
    const { kyselyOn } = await import('./kysely.js');
    return kyselyOn(this, () => this.transactionScope);
  }

  async transaction<Result>(work: (db: Session) => Promise<Result>): Promise<Result> {
    runningTransactions++;
    try {
      const done = this.atomically((inner) =>
        enclosingTransactionScope.run(inner.ownTransactionScope, work, inner),
      );
      return await this.tracked('A transaction', done);
    } finally {
      if (--runningTransactions === 0) enclosingTransactionScope.disable();
    }
  }

  async atomically<Result>(work: (access: StoreSession) => Promise<Result>): Promise<Result> {
    const transactionScope = await this.transactionScope.nest();
    try {
      const result = await work(
        new StoreSession(this.tables, transactionScope, this.caller, this.state, this.scoped),
      );
      await this.commitScope(transactionScope);
      return result;
    } catch (error) {
      await transactionScope.rollback();
      throw error;
    }
  }

  async hashAhead(password: string): Promise<void> {
    const hash = await hashPassword(password);
    (this.state.hashes ??= new Map()).set(password, hash);
  }

  hash(password: string): Awaitable<string> {
    const ready = this.state.hashes?.get(password);
    this.state.hashes?.delete(password);
    return ready ?? hashPassword(password);
  }

  tracked<Result>(what: string, write: Promise<Result>): Promise<Result> {
    return (this.state.writes ??= new RunningWrites(this.state.owner)).track(what, write);
  }

  settleWrites(): Promise<void> | undefined {
    return this.state.writes?.settle();
  }

  beginExport(): ExportMoment {
    return (this.state.moment ??= this.ownTransactionScope.newMoment());
  }

  exportRows({ text, values }: SqlFragment, size: number): AsyncIterable<unknown[][]> | undefined {
    const { moment } = this.state;
    if (!moment || moment.hasEnded || this.inTransaction) return undefined;
    return moment.read(this.tables.withPlaceholders(text), values, size);
  }

  get inTransaction(): boolean {
    return this.transactionScope.inTransaction;
  }

  beginWrites(onExpiry?: (error: Error) => void): void {
    this.ownTransactionScope.open(onExpiry);
  }

  commit(): Promise<void> {
    return this.commitScope(this.ownTransactionScope);
  }

  rollback(): Promise<void> {
    return this.ownTransactionScope.rollback();
  }

  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.transactionScope.use(false, (connection) =>
      connection.run(this.tables.withPlaceholders(sql), values),
    );
  }

  write(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    const rows = this.transactionScope.use(true, (connection) =>
      connection.run(this.tables.withPlaceholders(sql), values),
    );
    return rows instanceof Promise ? noted(rows, this.state.owner) : rows;
  }

  scope(model: Model): RowScope {
    return this.scoped && this.caller ? this.caller.scope(model) : true;
  }

  unscoped(): StoreAccess {
    return new StoreSession(this.tables, this.ownTransactionScope, this.caller, this.state, false);
  }

  private commitScope(scope: TransactionScope): Promise<void> {
    return scope.commit().catch((error: unknown) => {
      throw deferredRefusal(this.tables, error);
    });
  }

  private get transactionScope(): TransactionScope {
    const enclosing = runningTransactions > 0 ? enclosingTransactionScope.getStore() : undefined;
    return enclosing?.isInside(this.ownTransactionScope) ? enclosing : this.ownTransactionScope;
  }
}
