import type { Row } from '../../document/register.js';
import { ValidationError } from '../../http/errors.js';
import type { ModelQuery, Position, SortKey } from '../contracts.js';
import type { Key, Values, Where } from '../database.js';
import type { Model } from '../model.js';
import { createRows } from '../write/create.js';
import { deleteRows } from '../write/delete.js';
import { updateRows } from '../write/update.js';
import type { Access, Filter } from './access.js';
import { parseWhere } from './conditions.js';
import { allHold } from './filters.js';
import { or, sql, type Fragment } from './fragment.js';
import { countBy, type Group } from './groups.js';
import { isPosition } from './keyset.js';
import { sortTerms } from './ordering.js';
import {
  everyRow,
  fetchRows,
  isSliced,
  select,
  selectWithPositions,
  unordered,
  type Selection,
} from './select.js';
import { StoreQuery } from './store-query.js';
import type { Table } from './tables.js';

/** Rows read at a time while a query is iterated. */
const BATCH_SIZE = 1000;

/** A count too large to be exact is still past every row. */
function rowCount(name: string, count: number): number {
  if (Number.isInteger(count) && count >= 0) return Math.min(count, Number.MAX_SAFE_INTEGER);
  throw new RangeError(`${name} takes a whole number from 0 up, not ${count}.`);
}

class TableQuery extends StoreQuery implements ModelQuery {
  // Private in the language's sense, so that a query that is logged or returned shows nothing.
  readonly #access: Access;
  readonly #selection: Selection;

  constructor(access: Access, selection: Selection) {
    super();
    this.#access = access;
    this.#selection = selection;
  }

  get model(): Model {
    return this.#selection.table.model;
  }

  get ordering(): readonly SortKey[] {
    return this.#selection.terms;
  }

  where(conditions: Where): ModelQuery {
    return this.#filtered(this.#matching(conditions));
  }

  whereAny(alternatives: readonly Where[]): ModelQuery {
    const filters = alternatives.map((conditions) => this.#matching(conditions));
    return this.#filtered((view) => or(filters.map((filter) => filter(view))));
  }

  exclude(conditions: Where): ModelQuery {
    const filter = this.#matching(conditions);
    if (Object.keys(conditions).length === 0) return this;
    // NOT would also drop the rows for which the test is null.
    return this.#filtered((view) => sql`(${filter(view)}) IS NOT TRUE`);
  }

  orderBy(...paths: string[]): ModelQuery {
    const { table } = this.#selection;
    const terms = paths.length > 0 ? sortTerms(table, paths) : table.defaultOrder();
    return this.#with({ terms, position: undefined });
  }

  reversed(): ModelQuery {
    const terms = this.#selection.terms.map((term) => ({ ...term, descending: !term.descending }));
    return this.#with({ terms });
  }

  isPosition(value: unknown): value is Position {
    return isPosition(this.#access.tables, this.#selection.terms, value);
  }

  after(position: Position): ModelQuery {
    if (!this.isPosition(position)) throw new TypeError('The position does not fit the ordering.');
    return this.#with({ position });
  }

  limit(count: number): ModelQuery {
    return this.#with({ limit: rowCount('limit', count) });
  }

  offset(count: number): ModelQuery {
    return this.#with({ offset: rowCount('offset', count) });
  }

  forUpdate(): ModelQuery {
    return this.#with({ locked: true });
  }

  unscoped(): ModelQuery {
    return new TableQuery(this.#access.unscoped(), this.#selection);
  }

  async all(): Promise<Row[]> {
    const selection = this.#selection;
    const { list, read } = selection.table.reader();
    const statement = selection.position
      ? selectWithPositions(this.#access, selection)
      : select(this.#access, selection, list);
    return (await this.#fetch(statement)).map(read);
  }

  async withPositions(): Promise<{ rows: Row[]; positions: Position[] }> {
    const { columns, read } = this.#selection.table.reader();
    const stored = await this.#fetch(selectWithPositions(this.#access, this.#selection));
    const positions = stored.map((values) => values.slice(columns.length) as Position);
    return { rows: stored.map(read), positions };
  }

  async first(): Promise<Row | undefined> {
    return (await this.limit(Math.min(this.#selection.limit ?? 1, 1)).all())[0];
  }

  async find(key: Key): Promise<Row | undefined> {
    const access = this.#access;
    const { table, filters, locked } = this.#selection;
    if (key === undefined) throw new TypeError(`The key of the ${this.model.name} is undefined.`);
    const operand = table.key.operand(key);
    if (operand === undefined) return undefined;
    const { list, read } = table.reader();
    const values = [operand];
    let statement: Fragment = { text: table.selectByKey(), values };
    if (filters.length > 0 || locked || access.scope(table.model) !== true) {
      const byKey = [...filters, () => access.tables.among(table.key, 't0', values)];
      statement = select(access, { ...everyRow(table), filters: byKey, terms: [], locked }, list);
    }
    const [stored] = await this.#fetch(statement);
    return stored && read(stored);
  }

  async count(): Promise<number> {
    const selection = unordered(this.#selection);
    const statement =
      isSliced(selection) || selection.position || selection.locked
        ? sql`SELECT count(*) FROM (${select(this.#access, selection, '1')}) s`
        : select(this.#access, selection, 'count(*)');
    return ((await this.#fetch(statement))[0]?.[0] ?? 0) as number;
  }

  async exists(): Promise<boolean> {
    const selection = unordered(this.#selection);
    const limit = Math.min(selection.limit ?? 1, 1);
    return (await this.#fetch(select(this.#access, { ...selection, limit }, '1'))).length > 0;
  }

  countBy(...paths: string[]): Promise<Group[]> {
    return countBy(this.#access, this.#selection, paths);
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Row> {
    let { limit: left = Infinity, offset, position } = this.#selection;
    while (left > 0) {
      const limit = Math.min(left, BATCH_SIZE);
      const { rows, positions } = await this.#with({ limit, offset, position }).withPositions();
      yield* rows;
      left = rows.length < limit ? 0 : left - limit;
      // Without a key, no position tells one row from its twin.
      if (this.model.key) [offset, position] = [0, positions.at(-1)];
      else offset += limit;
    }
  }

  async create(values: Values): Promise<Row> {
    return (await createRows(this.#access, this.#selection.table, [values], false))[0]!;
  }

  createMany(rows: readonly Values[]): Promise<Row[]> {
    return createRows(this.#access, this.#selection.table, rows, true);
  }

  async findOrCreate(unique: Values, rest: Values = {}): Promise<Row> {
    const matching = this.where(unique);
    try {
      return (await matching.first()) ?? (await this.create({ ...rest, ...unique }));
    } catch (error) {
      const winner = error instanceof ValidationError ? await matching.first() : undefined;
      if (!winner) throw error;
      return winner;
    }
  }

  update(values: Values): Promise<Row[]> {
    return updateRows(this.#access, this.#selection, values);
  }

  delete(): Promise<number> {
    return deleteRows(this.#access, this.#selection);
  }

  #matching(where: Where): Filter {
    const conditions = parseWhere(this.#access.tables, this.#selection.table, where);
    return (view) => allHold(view, conditions, 0);
  }

  #filtered(filter: Filter): ModelQuery {
    return this.#with({ filters: [...this.#selection.filters, filter] });
  }

  #with(changes: Partial<Selection>): ModelQuery {
    return new TableQuery(this.#access, Object.assign({ ...this.#selection }, changes));
  }

  #fetch(statement: Fragment): ReturnType<typeof fetchRows> {
    return fetchRows(this.#access, this.#selection, statement);
  }
}

export function queryOf(access: Access, table: Table, filters?: readonly Filter[]): ModelQuery {
  return new TableQuery(access, everyRow(table, filters));
}
