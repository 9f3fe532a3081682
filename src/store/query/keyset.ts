import type { Position } from '../contracts.js';
import { isStorable } from '../values/scalars.js';
import type { Viewpoint } from './access.js';
import { and, sql, type Fragment } from './fragment.js';
import { sortValue, type SortTerm } from './ordering.js';
import type { Tables } from './tables.js';

/** A run of rows that lie side by side in an index, and the terms that sort them. */
interface Stretch {
  readonly where: Fragment;
  readonly terms: readonly SortTerm[];
}

/**
 * The rows after a position, as stretches that do not overlap: for each term, the rows that tie on
 * all earlier terms and lie beyond on this one. No stretch needs an OR, so each can seek in an
 * index, however many rows tie or are null.
 */
export function stretchesAfter(
  view: Viewpoint,
  terms: readonly SortTerm[],
  position: Position,
): Stretch[] {
  const stretches: Stretch[] = [];
  const ties: Fragment[] = [];
  terms.forEach((term, index) => {
    const value = sortValue(view, term);
    const mark = { text: term.column.mark, values: [position[index]] };
    const add = (beyond: Fragment, sorts: readonly SortTerm[]): void => {
      // SQLite is helped by leaving out what is fixed; PostgreSQL needs the index's whole order.
      const rest = [...sorts, ...terms.slice(index + 1)];
      stretches.push({
        where: and([...ties, beyond]),
        terms: view.tables.dialect === 'sqlite' ? rest : terms,
      });
    };
    const present = [{ ...term, nullable: false }];
    if (position[index] === null) {
      if (term.descending) add(sql`${value} IS NOT NULL`, present);
      ties.push(sql`${value} IS NULL`);
    } else {
      add(sql`${value} ${term.descending ? '<' : '>'} ${mark}`, present);
      if (term.nullable && !term.descending) add(sql`${value} IS NULL`, []);
      ties.push(sql`${value} = ${mark}`);
    }
  });
  return stretches;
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
