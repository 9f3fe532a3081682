import { AsyncLocalStorage } from 'node:async_hooks';
import type { Kysely } from 'kysely';
import type { ModelName, Row } from '../document/register.js';
import type { Awaitable } from '../util/values.js';
import type { Caller, ModelQuery, RelatedOptions, Scope, Session } from './contracts.js';
import type { Members, Query, StoredFile, Where } from './database.js';
import { readFile } from './files.js';
import type { Model, Relation } from './model.js';
import { hashPassword } from './passwords.js';
import type { Access, Filter } from './query/access.js';
import { queryOf } from './query/query.js';
import { countRelated, loadRelated } from './query/related.js';
import type { Tables } from './query/tables.js';
import type { Unit } from './transaction-scope.js';
import { membersOf, toManyOf } from './write/members.js';

/**
 * Inside `db.transaction(work)`, the outer `db` must join that transaction, or it would wait for
 * it for ever. Tracking slows every promise, so it is on only while such work runs.
 */
const enclosingUnit = new AsyncLocalStorage<Unit>();
let enclosures = 0;

export class StoreSession implements Session, Access {
  constructor(
    readonly tables: Tables,
    private readonly ownUnit: Unit,
    readonly caller: Caller | undefined,
    private readonly scoped = true,
    /** Hashes that were made ahead, by their password. Each is used once. */
    private readonly hashes = new Map<string, string>(),
  ) {}

  query<Name extends ModelName>(
    model: Name | Model,
    filters?: readonly Filter[],
  ): ModelQuery & Query<Name> {
    const table = this.tables.named(typeof model === 'string' ? model : model.name);
    return queryOf(this, table, filters) as ModelQuery & Query<Name>;
  }

  members(row: object, relation: string): Members {
    return membersOf(this, row, relation);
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

  readFile(file: StoredFile): AsyncIterable<Uint8Array> {
    return readFile(this, file);
  }

  async kysely<Shape>(): Promise<Kysely<Shape>> {
    const { kyselyOn } = await import('./kysely.js');
    return kyselyOn(this.tables.dialect, () => this.unit);
  }

  async transaction<Result>(work: (db: Session) => Promise<Result>): Promise<Result> {
    enclosures++;
    try {
      return await this.atomically((inner) => enclosingUnit.run(inner.ownUnit, work, inner));
    } finally {
      if (--enclosures === 0) enclosingUnit.disable();
    }
  }

  async atomically<Result>(work: (access: StoreSession) => Promise<Result>): Promise<Result> {
    const unit = await this.unit.nest();
    try {
      const result = await work(
        new StoreSession(this.tables, unit, this.caller, this.scoped, this.hashes),
      );
      await unit.commit();
      return result;
    } catch (error) {
      await unit.rollback();
      throw error;
    }
  }

  async hashAhead(password: string): Promise<void> {
    this.hashes.set(password, await hashPassword(password));
  }

  hash(password: string): Awaitable<string> {
    const ready = this.hashes.get(password);
    this.hashes.delete(password);
    return ready ?? hashPassword(password);
  }

  beginWrites(): void {
    this.ownUnit.open();
  }

  commit(): Promise<void> {
    return this.ownUnit.commit();
  }

  rollback(): Promise<void> {
    return this.ownUnit.rollback();
  }

  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.unit.use(false, (connection) => connection.run(this.tables.marked(sql), values));
  }

  write(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]> {
    return this.unit.use(true, (connection) => connection.run(this.tables.marked(sql), values));
  }

  scope(model: Model): Scope {
    return this.scoped && this.caller ? this.caller.scope(model) : true;
  }

  unscoped(): Access {
    return new StoreSession(this.tables, this.ownUnit, this.caller, false, this.hashes);
  }

  private get unit(): Unit {
    const enclosing = enclosures > 0 ? enclosingUnit.getStore() : undefined;
    return enclosing?.isInside(this.ownUnit) ? enclosing : this.ownUnit;
  }
}
