import type { SortKey } from '../internal-api.js';
import type { Subquery } from '../row-condition.js';
import type { QueryColumn } from './query-column.js';
import { requireSuffix, type Hop } from './query-paths.js';
import { joined, rawSql, sql, type SqlFragment } from './sql-fragment.js';
import type { QueryContext } from './store-access.js';
import type { Table } from './tables.js';
import { aliasAt, relatedInScope } from './where-clause.js';

export interface SortTerm extends SortKey {
  readonly hops: readonly Hop[];
  readonly column: QueryColumn;
  readonly nullable: boolean;
  /** For each hop, the keys of the only related rows that count. */
  readonly within?: readonly (Subquery | undefined)[];
}

/** The terms for these paths, then the key as a tie-breaker, in the direction of the last term. */
export function sortTerms(table: Table, paths: readonly string[]): SortTerm[] {
  const terms: SortTerm[] = [];
  const { key } = table.model;
  const add = (path: string, descending: boolean): void => {
    const resolved = table.path(path);
    const { hops, column } = resolved;
    requireSuffix(resolved, []);
    if (hops.some(({ relation }) => relation.many)) {
      throw new Error(`"${path}" has many values for each ${table.model.name}, so it cannot sort.`);
    }
    const settled = terms.some(
      (term) => term.path === path || (term.field === key && term.hops.length === 0),
    );
    const nullable = column.nullable || hops.length > 0;
    if (!settled) terms.push({ path, descending, field: column.field, hops, column, nullable });
  };
  for (const path of paths) add(path.replace(/^-/, ''), path.startsWith('-'));
  if (key) add(key.name, terms.at(-1)?.descending ?? false);
  return terms;
}

/** What a row of `t0` sorts by. A related row outside the scope gives null. */
export function sortValue(context: QueryContext, term: SortTerm, depth = 0): SqlFragment {
  const hop = term.hops[depth];
  if (!hop) return rawSql(term.column.sortableAt(aliasAt(depth)));
  let link = relatedInScope(context, hop, aliasAt(depth), depth + 1);
  const keys = term.within?.[depth];
  if (keys) {
    const { key } = context.tables.of(hop.relation.target);
    link = sql`${link} AND ${key.comparableAt(aliasAt(depth + 1))} IN (${keys.select})`;
  }
  return sql`(SELECT ${sortValue(context, term, depth + 1)} FROM ${hop.from(aliasAt(depth + 1))} WHERE ${link})`;
}

/** Null is the greatest value, as in PostgreSQL's indexes. */
export function direction({ descending, nullable }: SortTerm): string {
  if (descending) return nullable ? ' DESC NULLS FIRST' : ' DESC';
  return nullable ? ' NULLS LAST' : '';
}

export function orderBy(context: QueryContext, terms: readonly SortTerm[]): SqlFragment {
  if (terms.length === 0) return rawSql('');
  const list = terms.map((term) => sql`${sortValue(context, term)}${direction(term)}`);
  return sql` ORDER BY ${joined(list, ', ')}`;
}
