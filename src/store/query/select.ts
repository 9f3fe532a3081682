import type { Awaitable } from '../../util/values.js';
import type { Position } from '../contracts.js';
import { ConstraintError } from '../drivers/faults.js';
import type { Access, Filter, Viewpoint } from './access.js';
import { inScope } from './filters.js';
import { ALWAYS, and, bound, joined, NEVER, or, plain, sql, type Fragment } from './fragment.js';
import { stretchesAfter } from './keyset.js';
import { direction, orderBy, sortValue, type SortTerm } from './ordering.js';
import type { Table } from './tables.js';

/** Which rows of a table a query means. */
export interface Selection {
  readonly table: Table;
  readonly filters: readonly Filter[];
  readonly terms: readonly SortTerm[];
  readonly position: Position | undefined;
  readonly limit: number | undefined;
  readonly offset: number;
  readonly locked: boolean;
}

export function everyRow(table: Table, filters: readonly Filter[] = []): Selection {
  const terms = table.defaultOrder();
  return { table, filters, terms, position: undefined, limit: undefined, offset: 0, locked: false };
}

export function isSliced({ limit, offset }: Selection): boolean {
  return limit !== undefined || offset > 0;
}

function filtered(view: Viewpoint, { table, filters }: Selection): Fragment {
  const parts = [inScope(view, table.model, 0)];
  for (const filter of filters) parts.push(filter(view));
  return and(parts);
}

/** The cast keeps SQLite from planning the statement again for each value. */
export function limitTo(limit: number): Fragment {
  return sql` LIMIT CAST(${bound(limit)} AS bigint)`;
}

function slice({ limit = Number.MAX_SAFE_INTEGER, offset }: Selection): Fragment {
  return offset > 0
    ? sql`${limitTo(limit)} OFFSET CAST(${bound(offset)} AS bigint)`
    : limitTo(limit);
}

/** Selects `list` from the rows. A selection with no terms has no order. */
export function select(view: Viewpoint, selection: Selection, list: Fragment | string): Fragment {
  const { table, terms, position } = selection;
  let where = filtered(view, selection);
  if (position) {
    where = and([where, or(stretchesAfter(view, terms, position).map((stretch) => stretch.where))]);
  }
  let statement = sql`SELECT ${list} FROM ${table.quoted} t0`;
  if (where !== ALWAYS) statement = sql`${statement} WHERE ${where}`;
  if (terms.length > 0) statement = sql`${statement}${orderBy(view, terms)}`;
  if (isSliced(selection)) statement = sql`${statement}${slice(selection)}`;
  // On SQLite, a transaction already has the whole database to itself.
  const locks = selection.locked && view.tables.dialect === 'postgres';
  return locks ? sql`${statement} FOR NO KEY UPDATE OF t0` : statement;
}

/** The same rows, without the cost of an order where none is needed to pick them. */
export function unordered(selection: Selection): Selection {
  return isSliced(selection) || selection.position ? selection : { ...selection, terms: [] };
}

/** Selects whole rows, each followed by its position. */
export function selectWithPositions(view: Viewpoint, selection: Selection): Fragment {
  const { table, terms, position, limit } = selection;
  const { list, columns } = table.reader();
  const wide = joined([plain(list), ...terms.map((term) => sortValue(view, term))], ', ');
  const seeks = terms.length > 1 && terms[0]!.hops.length === 0;
  if (!position || !seeks || limit === undefined || selection.offset > 0 || selection.locked) {
    return select(view, selection, wide);
  }
  const where = filtered(view, selection);
  const parts = stretchesAfter(view, terms, position).map((stretch, index) => {
    const rows = sql`SELECT ${wide} FROM ${table.quoted} t0 WHERE ${and([where, stretch.where])}`;
    return sql`SELECT * FROM (${rows}${orderBy(view, stretch.terms)}${limitTo(limit)}) ${`s${index}`}`;
  });
  if (parts.length === 0) return select(view, { ...selection, filters: [() => NEVER] }, wide);
  const order = terms.map((term, index) => `${columns.length + index + 1}${direction(term)}`);
  return sql`${joined(parts, ' UNION ALL ')} ORDER BY ${order.join(', ')}${limitTo(limit)}`;
}

function nothingIfUnfit(error: unknown): unknown[][] {
  if (error instanceof ConstraintError && error.kind === 'value') return [];
  throw error;
}

/** Runs a read. What only PostgreSQL can tell is unfit for a column matches nothing as well. */
export function fetchRows(
  access: Access,
  { table, position }: Selection,
  { text, values }: Fragment,
): Awaitable<unknown[][]> {
  const rows = access.run(text, values);
  const unchecked = !table.model.managed || position !== undefined;
  return unchecked && rows instanceof Promise ? rows.catch(nothingIfUnfit) : rows;
}
