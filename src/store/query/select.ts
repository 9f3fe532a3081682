// Builds and runs the SELECT statement of a query.
import { ValidationError } from '../../http/errors.js';
import type { Awaitable } from '../../util/values.js';
import { OperandError } from '../drivers/database-errors.js';
import type { Position } from '../internal-api.js';
import { rangesAfter } from './keyset.js';
import { direction, orderBy, sortValue, type SortTerm } from './order-by.js';
import {
  bound,
  joined,
  rawSql,
  sql,
  SQL_FALSE,
  SQL_TRUE,
  sqlAnd,
  sqlOr,
  type SqlFragment,
} from './sql-fragment.js';
import type { QueryContext, RowPredicate, StoreAccess } from './store-access.js';
import type { Table } from './tables.js';
import { inScope } from './where-clause.js';

/** Which rows of a table a query means. */
export interface QuerySpec {
  readonly table: Table;
  readonly filters: readonly RowPredicate[];
  readonly terms: readonly SortTerm[];
  readonly position: Position | undefined;
  readonly limit: number | undefined;
  readonly offset: number;
  readonly locked: boolean;
}

export function everyRow(table: Table, filters: readonly RowPredicate[] = []): QuerySpec {
  const terms = table.defaultOrder();
  return { table, filters, terms, position: undefined, limit: undefined, offset: 0, locked: false };
}

export function isSliced({ limit, offset }: QuerySpec): boolean {
  return limit !== undefined || offset > 0;
}

function whereSql(context: QueryContext, { table, filters }: QuerySpec): SqlFragment {
  const parts = [inScope(context, table.model, 0)];
  for (const filter of filters) parts.push(filter(context));
  return sqlAnd(parts);
}

/** The cast keeps SQLite from planning the statement again for each value. */
export function limitTo(limit: number): SqlFragment {
  return sql` LIMIT CAST(${bound(limit)} AS bigint)`;
}

function slice({ limit = Number.MAX_SAFE_INTEGER, offset }: QuerySpec): SqlFragment {
  return offset > 0
    ? sql`${limitTo(limit)} OFFSET CAST(${bound(offset)} AS bigint)`
    : limitTo(limit);
}

/** Selects `list` from the rows. Without sort terms there is no ORDER BY. */
export function selectSql(
  context: QueryContext,
  spec: QuerySpec,
  list: SqlFragment | string,
): SqlFragment {
  const { table, terms, position } = spec;
  let where = whereSql(context, spec);
  if (position) {
    where = sqlAnd([
      where,
      sqlOr(rangesAfter(context, terms, position).map((range) => range.where)),
    ]);
  }
  let statement = sql`SELECT ${list} FROM ${table.quoted} t0`;
  if (where !== SQL_TRUE) statement = sql`${statement} WHERE ${where}`;
  if (terms.length > 0) statement = sql`${statement}${orderBy(context, terms)}`;
  if (isSliced(spec)) statement = sql`${statement}${slice(spec)}`;
  // On SQLite, a transaction already has the whole database to itself.
  const locks = spec.locked && context.tables.dialect === 'postgres';
  return locks ? sql`${statement} FOR NO KEY UPDATE OF t0` : statement;
}

/** The same rows, without the cost of an order where none is needed to pick them. */
export function unordered(spec: QuerySpec): QuerySpec {
  return isSliced(spec) || spec.position ? spec : { ...spec, terms: [] };
}

/** Selects whole rows, each followed by its position. */
export function selectWithPositions(context: QueryContext, spec: QuerySpec): SqlFragment {
  const { table, terms, position, limit } = spec;
  const { list, columns } = table.reader();
  const wide = joined([rawSql(list), ...terms.map((term) => sortValue(context, term))], ', ');
  const seeks = terms.length > 1 && terms[0]!.hops.length === 0;
  if (!position || !seeks || limit === undefined || spec.offset > 0 || spec.locked) {
    return selectSql(context, spec, wide);
  }
  const where = whereSql(context, spec);
  const parts = rangesAfter(context, terms, position).map((range, index) => {
    const rows = sql`SELECT ${wide} FROM ${table.quoted} t0 WHERE ${sqlAnd([where, range.where])}`;
    return sql`SELECT * FROM (${rows}${orderBy(context, range.terms)}${limitTo(limit)}) ${`s${index}`}`;
  });
  if (parts.length === 0) return selectSql(context, { ...spec, filters: [() => SQL_FALSE] }, wide);
  const order = terms.map((term, index) => `${columns.length + index + 1}${direction(term)}`);
  return sql`${joined(parts, ' UNION ALL ')} ORDER BY ${order.join(', ')}${limitTo(limit)}`;
}

function refuseOperand(error: unknown): never {
  if (!(error instanceof OperandError)) throw error;
  throw new ValidationError({
    in: 'query',
    message: 'A value does not fit the type of its column.',
  });
}

/** Runs a read. Only the database can judge a value for an unmanaged table, or an old position. */
export function fetchRows(
  access: StoreAccess,
  { table, position }: QuerySpec,
  { text, values }: SqlFragment,
): Awaitable<unknown[][]> {
  const rows = access.run(text, values);
  const unchecked = !table.model.managed || position !== undefined;
  return unchecked && rows instanceof Promise ? rows.catch(refuseOperand) : rows;
}
