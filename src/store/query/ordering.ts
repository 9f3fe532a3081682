import type { SortKey } from '../contracts.js';
import type { Viewpoint } from './access.js';
import type { Column } from './column.js';
import { aliasAt, related } from './filters.js';
import { joined, plain, sql, type Fragment } from './fragment.js';
import { requireSuffix, type Hop } from './paths.js';
import type { Table } from './tables.js';

export interface SortTerm extends SortKey {
  readonly hops: readonly Hop[];
  readonly column: Column;
  readonly nullable: boolean;
}

/** The terms for these paths, and then the key, which goes the way of the last of them. */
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
export function sortValue(view: Viewpoint, term: SortTerm, depth = 0): Fragment {
  const hop = term.hops[depth];
  if (!hop) return plain(term.column.comparableAt(aliasAt(depth)));
  const link = related(view, hop, aliasAt(depth), depth + 1);
  return sql`(SELECT ${sortValue(view, term, depth + 1)} FROM ${hop.from(aliasAt(depth + 1))} WHERE ${link})`;
}

/** Null is the greatest value, as in PostgreSQL's indexes. */
export function direction({ descending, nullable }: SortTerm): string {
  if (descending) return nullable ? ' DESC NULLS FIRST' : ' DESC';
  return nullable ? ' NULLS LAST' : '';
}

export function orderBy(view: Viewpoint, terms: readonly SortTerm[]): Fragment {
  if (terms.length === 0) return plain('');
  const list = terms.map((term) => sql`${sortValue(view, term)}${direction(term)}`);
  return sql` ORDER BY ${joined(list, ', ')}`;
}
