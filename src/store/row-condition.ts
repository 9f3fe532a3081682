// Conditions that are joined by and, or and not, which is what permissions become in SQL.
import type { Where } from './database.js';
import type { SqlFragment } from './query/sql-fragment.js';

export type RowCondition =
  | boolean
  | { readonly where: Where }
  | { readonly operator: 'and' | 'or'; readonly parts: readonly RowCondition[] }
  | { readonly not: RowCondition };

/** `decisive` is the value that settles it: false for `and`, true for `or`. */
function join(parts: readonly RowCondition[], decisive: boolean): RowCondition {
  if (parts.includes(decisive)) return decisive;
  const open = parts.filter((part) => part !== !decisive);
  if (open.length < 2) return open[0] ?? !decisive;
  return { operator: decisive ? 'or' : 'and', parts: open };
}

export const conjunction = (...parts: RowCondition[]): RowCondition => join(parts, false);

export const disjunction = (...parts: RowCondition[]): RowCondition => join(parts, true);

export const negation = (condition: RowCondition): RowCondition =>
  typeof condition === 'boolean' ? !condition : { not: condition };

/** One column of a query's rows, as the value of an `__in` condition. It stays in the database. */
export class Subquery {
  constructor(
    readonly select: SqlFragment,
    /** At the end of a path, the condition also holds where there is no related row. */
    readonly orAbsent = false,
  ) {}
}
