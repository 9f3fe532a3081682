import type { Row } from '../../document/register.js';
import { ValidationError } from '../../http/errors.js';
import type { Key, Values, Where } from '../database.js';
import type { ModelQuery, Position, SortKey } from '../internal-api.js';
import type { Model, StoredField } from '../model.js';
import { disjunction, Subquery, type RowCondition } from '../row-condition.js';
import { isDay } from '../values/time.js';
import { createRows } from '../write/create-rows.js';
import { deleteRows } from '../write/delete-rows.js';
import { updateRows } from '../write/update-rows.js';
import { parseWhere } from './conditions.js';
import { countBy, type Group } from './groups.js';
import { isPosition } from './keyset.js';
import { sortTerms } from './order-by.js';
import {
  everyRow,
  fetchRows,
  isSliced,
  selectSql,
  selectWithPositions,
  unordered,
  type QuerySpec,
} from './select.js';
import { sql, SQL_FALSE, SQL_TRUE, sqlAnd, sqlOr, type SqlFragment } from './sql-fragment.js';
import type { RowPredicate, StoreAccess } from './store-access.js';
import { StoreQuery } from './store-query.js';
import type { Table } from './tables.js';
import { allHold } from './where-clause.js';

/** Rows read at a time while a query is iterated. */
const BATCH_SIZE = 1000;

/** Checks a limit or an offset. A huge one is capped, which is still past every row. */
function rowCount(name: string, count: number): number {
  if (Number.isInteger(count) && count >= 0) return Math.min(count, Number.MAX_SAFE_INTEGER);
  throw new RangeError(`${name} takes a whole number from 0 up, not ${count}.`);
}

class TableQuery extends StoreQuery implements ModelQuery {
  // These are `#` fields, so that logging or serialising a query shows none of its internals.
  readonly #access: StoreAccess;
  readonly #spec: QuerySpec;

  constructor(access: StoreAccess, spec: QuerySpec) {
    super();
    this.#access = access;
    this.#spec = spec;
  }

  get model(): Model {
    return this.#spec.table.model;
  }

  get ordering(): readonly SortKey[] {
    return this.#spec.terms;
  }

  where(conditions: Where): ModelQuery {
    return this.#filtered(this.#matching(conditions));
  }

  whereAny(alternatives: readonly Where[]): ModelQuery {
    return this.matching(disjunction(...alternatives.map((where) => ({ where }))));
  }

  exclude(conditions: Where): ModelQuery {
    const others = this.matching({ not: { where: conditions } });
    return Object.keys(conditions).length === 0 ? this : others;
  }

  orderBy(...paths: string[]): ModelQuery {
    const { table } = this.#spec;
    const terms = paths.length > 0 ? sortTerms(table, paths) : table.defaultOrder();
    return this.#with({ terms, position: undefined });
  }

  matching(condition: RowCondition): ModelQuery {
    return condition === true ? this : this.#filtered(this.#predicateOf(condition));
  }

  subquery(field: StoredField = this.model.key!): Subquery {
    const spec = { ...unordered(this.#spec), locked: false };
    return new Subquery(selectSql(this.#access, spec, spec.table.column(field).comparableAt('t0')));
  }

  sortingWithin(path: string, within: readonly (Subquery | undefined)[]): ModelQuery {
    const terms = this.#spec.terms.map((term) => (term.path === path ? { ...term, within } : term));
    return this.#with({ terms });
  }

  reversed(): ModelQuery {
    const terms = this.#spec.terms.map((term) => ({ ...term, descending: !term.descending }));
    return this.#with({ terms });
  }

  isPosition(value: unknown): value is Position {
    return isPosition(this.#access.tables, this.#spec.terms, value);
  }

  after(position: Position): ModelQuery {
    if (!this.isPosition(position)) throw new TypeError('The position does not fit the ordering.');
    return this.#with({ position });
  }

  limit(count: number): ModelQuery {
    return this.#with({ limit: rowCount('limit', count) });
  }

  atMost(count: number): ModelQuery {
    return this.limit(Math.min(this.#spec.limit ?? count, count));
  }

  offset(count: number): ModelQuery {
    return this.#with({ offset: rowCount('offset', count) });
  }

  forUpdate(): ModelQuery {
    return this.#with({ locked: true });
  }

  unscoped(): ModelQuery {
    return new TableQuery(this.#access.unscoped(), this.#spec);
  }

  async all(): Promise<Row[]> {
    const spec = this.#spec;
    const { list, read } = spec.table.reader();
    const statement = spec.position
      ? selectWithPositions(this.#access, spec)
      : selectSql(this.#access, spec, list);
    return (await this.#fetch(statement)).map(read);
  }

  async withPositions(): Promise<{ rows: Row[]; positions: Position[] }> {
    const { columns, read } = this.#spec.table.reader();
    const stored = await this.#fetch(selectWithPositions(this.#access, this.#spec));
    const positions = stored.map((values) => values.slice(columns.length) as Position);
    return { rows: stored.map(read), positions };
  }

  async first(): Promise<Row | undefined> {
    return (await this.atMost(1).all())[0];
  }

  async find(key: Key): Promise<Row | undefined> {
    const access = this.#access;
    const { table, filters, locked } = this.#spec;
    if (key === undefined) throw new TypeError(`The key of the ${this.model.name} is undefined.`);
    const operand = table.key.operand(key);
    if (operand === undefined) return undefined;
    const { list, read } = table.reader();
    const values = [operand];
    let statement: SqlFragment = { text: table.selectByKey(), values };
    if (filters.length > 0 || locked || access.scope(table.model) !== true) {
      const byKey = [...filters, () => access.tables.among(table.key, 't0', values)];
      statement = selectSql(
        access,
        { ...everyRow(table), filters: byKey, terms: [], locked },
        list,
      );
    }
    const [stored] = await this.#fetch(statement);
    return stored && read(stored);
  }

  async count(): Promise<number> {
    const spec = unordered(this.#spec);
    const statement =
      isSliced(spec) || spec.position || spec.locked
        ? sql`SELECT count(*) FROM (${selectSql(this.#access, spec, '1')}) s`
        : selectSql(this.#access, spec, 'count(*)');
    return ((await this.#fetch(statement))[0]?.[0] ?? 0) as number;
  }

  async exists(): Promise<boolean> {
    const spec = unordered(this.#spec);
    const limit = Math.min(spec.limit ?? 1, 1);
    return (await this.#fetch(selectSql(this.#access, { ...spec, limit }, '1'))).length > 0;
  }

  countBy(...paths: string[]): Promise<Group[]> {
    return countBy(this.#access, this.#spec, paths);
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Row> {
    for await (const rows of this.batches()) yield* rows;
  }

  async *batches(): AsyncIterable<Row[]> {
    let { limit: left = Infinity, offset, position } = this.#spec;
    for (let isFirst = true; left > 0; isFirst = false) {
      const limit = Math.min(left, BATCH_SIZE);
      const { rows, positions } = await this.#with({ limit, offset, position }).withPositions();
      left = rows.length < limit ? 0 : left - limit;
      // An export that needs a second statement starts again, as one read of one moment.
      const whole = isFirst && left > 0 ? this.#exportRows() : undefined;
      if (whole) {
        for await (const stored of whole) yield stored.map(this.#spec.table.reader().read);
        return;
      }
      yield rows;
      // Without a key, two rows can have the same position, so the offset is used instead.
      if (this.model.key) [offset, position] = [0, positions.at(-1)];
      else offset += limit;
    }
  }

  create(values: Values): Promise<Row> {
    return this.#tracked('create', this.#create(values));
  }

  createMany(rows: readonly Values[]): Promise<Row[]> {
    return this.#tracked('create', createRows(this.#access, this.#spec.table, rows, true));
  }

  findOrCreate(unique: Values, rest: Values = {}): Promise<Row> {
    return this.#tracked('findOrCreate', this.#findOrCreate(unique, rest));
  }

  update(values: Values): Promise<Row[]> {
    return this.#tracked('update', updateRows(this.#access, this.#spec, values));
  }

  delete(): Promise<number> {
    return this.#tracked('delete', deleteRows(this.#access, this.#spec));
  }

  #exportRows(): AsyncIterable<unknown[][]> | undefined {
    const spec = { ...this.#spec, locked: false };
    const statement = selectSql(this.#access, spec, spec.table.reader().list);
    return this.#access.exportRows(statement, BATCH_SIZE);
  }

  #tracked<Result>(method: string, write: Promise<Result>): Promise<Result> {
    return this.#access.tracked(`${this.model.name}.${method}()`, write);
  }

  async #create(values: Values): Promise<Row> {
    return (await createRows(this.#access, this.#spec.table, [values], false))[0]!;
  }

  async #findOrCreate(unique: Values, rest: Values): Promise<Row> {
    // A date would match its whole day, but is stored as the start of it.
    const exact = Object.entries(unique).map(([name, value]) => {
      const field = this.model.fields.get(name);
      const isInstant = field?.kind === 'column' && field.type === 'date-time';
      return [name, isInstant && isDay(value) ? `${value}T00:00:00Z` : value] as const;
    });
    const matching = this.where(Object.fromEntries(exact));
    try {
      return (await matching.first()) ?? (await this.#create({ ...rest, ...unique }));
    } catch (error) {
      const winner = error instanceof ValidationError ? await matching.first() : undefined;
      if (!winner) throw error;
      return winner;
    }
  }

  #matching(where: Where): RowPredicate {
    const conditions = parseWhere(this.#access.tables, this.#spec.table, where);
    return (context) => allHold(context, conditions, 0);
  }

  #predicateOf(condition: RowCondition): RowPredicate {
    if (typeof condition === 'boolean') return () => (condition ? SQL_TRUE : SQL_FALSE);
    if ('where' in condition) return this.#matching(condition.where);
    if ('not' in condition) {
      const inner = this.#predicateOf(condition.not);
      // NOT would also drop the rows for which the test is null.
      return (context) => sql`(${inner(context)}) IS NOT TRUE`;
    }
    const parts = condition.parts.map((part) => this.#predicateOf(part));
    const join = condition.operator === 'or' ? sqlOr : sqlAnd;
    return (context) => join(parts.map((part) => part(context)));
  }

  #filtered(filter: RowPredicate): ModelQuery {
    return this.#with({ filters: [...this.#spec.filters, filter] });
  }

  #with(changes: Partial<QuerySpec>): ModelQuery {
    return new TableQuery(this.#access, Object.assign({ ...this.#spec }, changes));
  }

  #fetch(statement: SqlFragment): ReturnType<typeof fetchRows> {
    return fetchRows(this.#access, this.#spec, statement);
  }
}

export function createQuery(
  access: StoreAccess,
  table: Table,
  filters?: readonly RowPredicate[],
): ModelQuery {
  return new TableQuery(access, everyRow(table, filters));
}
