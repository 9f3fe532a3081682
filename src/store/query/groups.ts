// Implements `Query.countBy`.
import { setOwn } from '../../util/values.js';
import { valueFieldOf } from '../codecs.js';
import { isInt64 } from '../model.js';
import { datePartSql } from './measures.js';
import { requireSuffix, type QueryPath } from './query-paths.js';
import { fetchRows, selectSql, unordered, type QuerySpec } from './select.js';
import { joined, sql, type SqlFragment } from './sql-fragment.js';
import type { StoreAccess } from './store-access.js';
import { aliasAt, relatedInScope } from './where-clause.js';

/** How much of an ISO date each period keeps. */
const PERIODS: Record<string, number> = { day: 10, month: 7, year: 4 };

export type Group = { count: number } & Record<string, unknown>;

interface Grouping {
  readonly by: string;
  readonly shown: string;
  readonly decode: (stored: unknown) => unknown;
}

function groupingOf(path: QueryPath, alias: string): Grouping {
  const { column, suffix } = path;
  const value = column.comparableAt(alias);
  if (suffix === undefined) {
    // Equal decimals may be written differently, and JSON has no order of its own.
    const asText = ['decimal', 'json'].includes(column.type) || isInt64(valueFieldOf(column.field));
    const shown = asText ? `min(CAST(${column.at(alias)} AS text))` : value;
    return { by: value, shown, decode: column.decode };
  }
  requireSuffix(path, Object.keys(PERIODS));
  if (column.type !== 'date' && column.type !== 'date-time') {
    throw new Error(`"${path.name}" needs a field with the format date or date-time.`);
  }
  const period = datePartSql(value, 1, PERIODS[suffix]!);
  return { by: period, shown: period, decode: String };
}

/** Counts the rows for each value of the paths. A row counts once for each of its related rows. */
export async function countBy(
  access: StoreAccess,
  spec: QuerySpec,
  names: readonly string[],
): Promise<Group[]> {
  if (names.length === 0 || names.includes('count')) {
    throw new TypeError('countBy takes one path or more, and none may be named "count".');
  }
  const from: SqlFragment[] = [sql`(${selectSql(access, unordered(spec), 't0.*')}) t0`];
  const aliases = new Map<string, string>();
  const groupings = names.map((name) => {
    const path = spec.table.path(name);
    let alias = aliasAt(0);
    for (const hop of path.hops) {
      const step = `${alias} ${hop.relation.name}`;
      if (!aliases.has(step)) {
        const depth = from.length;
        aliases.set(step, aliasAt(depth));
        from.push(sql`${hop.from(aliasAt(depth))} ON ${relatedInScope(access, hop, alias, depth)}`);
      }
      alias = aliases.get(step)!;
    }
    return groupingOf(path, alias);
  });
  const list = (part: (grouping: Grouping) => string): string => groupings.map(part).join(', ');
  const statement = sql`SELECT ${list(({ shown }) => shown)}, count(*) FROM ${joined(from, ' LEFT JOIN ')} GROUP BY ${list(({ by }) => by)} ORDER BY ${list(({ by }) => `${by} NULLS LAST`)}`;
  return (await fetchRows(access, spec, statement)).map((stored) => {
    const group: Record<string, unknown> = {};
    groupings.forEach(({ decode }, index) => {
      setOwn(group, names[index]!, stored[index] === null ? null : decode(stored[index]));
    });
    return Object.assign(group, { count: stored[names.length] as number });
  });
}
