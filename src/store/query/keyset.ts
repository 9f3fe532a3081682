// Keyset pagination: finds the rows after a position without OFFSET.
import type { Position } from '../internal-api.js';
import { isStorable } from '../values/scalar-encoders.js';
import { sortValue, type SortTerm } from './order-by.js';
import { sql, sqlAnd, type SqlFragment } from './sql-fragment.js';
import type { QueryContext } from './store-access.js';
import type { Tables } from './tables.js';

/** A run of rows that lie side by side in an index, and the terms that sort them. */
interface KeysetRange {
  readonly where: SqlFragment;
  readonly terms: readonly SortTerm[];
}

/**
 * The rows after a position, as ranges that do not overlap. For the ordering `a, b` and the
 * position `1, 2` they are `a > 1` and `a = 1 AND b > 2`. No range needs an OR, so each can seek in
 * an index, however many rows tie or are null.
 */
export function rangesAfter(
  context: QueryContext,
  terms: readonly SortTerm[],
  position: Position,
): KeysetRange[] {
  const ranges: KeysetRange[] = [];
  const ties: SqlFragment[] = [];
  terms.forEach((term, index) => {
    const value = sortValue(context, term);
    const operand = { text: term.column.placeholder, values: [position[index]] };
    const add = (beyond: SqlFragment, sorts: readonly SortTerm[]): void => {
      // SQLite plans better without the tied terms; PostgreSQL needs the index's whole order.
      const rest = [...sorts, ...terms.slice(index + 1)];
      ranges.push({
        where: sqlAnd([...ties, beyond]),
        terms: context.tables.dialect === 'sqlite' ? rest : terms,
      });
    };
    const present = [{ ...term, nullable: false }];
    if (position[index] === null) {
      if (term.descending) add(sql`${value} IS NOT NULL`, present);
      ties.push(sql`${value} IS NULL`);
    } else {
      add(sql`${value} ${term.descending ? '<' : '>'} ${operand}`, present);
      if (term.nullable && !term.descending) add(sql`${value} IS NULL`, []);
      ties.push(sql`${value} = ${operand}`);
    }
  });
  return ranges;
}

function fits({ dialect }: Tables, { column, nullable }: SortTerm, value: unknown): boolean {
  if (value === null) return nullable;
  if (typeof value === 'boolean' && dialect === 'sqlite') return false;
  const isScalar =
    typeof value === 'string'
      ? isStorable(value)
      : typeof value === 'boolean' || Number.isFinite(value);
  if (!isScalar || !column.field.model.managed) return isScalar;
  switch (column.type) {
    case 'integer':
      return Number.isSafeInteger(value);
    case 'number':
      return typeof value === 'number';
    case 'boolean':
      return typeof value !== 'string';
    case 'date':
    case 'date-time':
    case 'uuid':
      return column.operand(value) !== undefined;
    default:
      return typeof value === 'string';
  }
}

export function isPosition(
  tables: Tables,
  terms: readonly SortTerm[],
  value: unknown,
): value is Position {
  if (!Array.isArray(value) || value.length !== terms.length) return false;
  return terms.every((term, index) => fits(tables, term, value[index]));
}
