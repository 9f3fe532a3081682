// Turns conditions and row scopes into SQL, with a subquery for each relation that they cross.
import type { Where } from '../database.js';
import type { Model } from '../model.js';
import { parseWhere, type Condition } from './conditions.js';
import type { Hop } from './query-paths.js';
import {
  rawSql,
  sql,
  SQL_FALSE,
  SQL_TRUE,
  sqlAnd,
  sqlOr,
  type SqlFragment,
} from './sql-fragment.js';
import type { QueryContext } from './store-access.js';

/** Tables are `t0`, `t1` and so on by their depth in subqueries. */
export const aliasAt = (depth: number): string => `t${depth}`;

/** Holds for the rows of a model that the caller may reach. */
export function inScope(context: QueryContext, model: Model, depth: number): SqlFragment {
  const scope = context.scope(model);
  if (typeof scope === 'boolean') return scope ? SQL_TRUE : SQL_FALSE;
  const { tables } = context;
  // A scope's own conditions are unscoped, or scopes that refer to each other would recurse
  // forever.
  const everything: QueryContext = { tables, scope: () => true };
  const matching = (where: Where): SqlFragment =>
    allHold(everything, parseWhere(tables, tables.of(model), where), depth);
  return Array.isArray(scope) ? sqlOr(scope.map(matching)) : matching(scope as Where);
}

/** Holds for the rows at `depth` that are in scope and related to the row of `outerAlias`. */
export function relatedInScope(
  context: QueryContext,
  hop: Hop,
  outerAlias: string,
  depth: number,
): SqlFragment {
  const linked = rawSql(`${hop.inner(aliasAt(depth))} = ${hop.outer.at(outerAlias)}`);
  return sqlAnd([linked, inScope(context, hop.relation.target, depth)]);
}

/** Conditions that cross the same relation must hold for one and the same related row. */
export function allHold(
  context: QueryContext,
  conditions: readonly Condition[],
  depth: number,
  crossed = 0,
): SqlFragment {
  const parts: SqlFragment[] = [];
  for (const condition of conditions) {
    const hop = condition.hops[crossed];
    if (!hop) {
      parts.push(condition.test(aliasAt(depth)));
      continue;
    }
    const group = conditions.filter(({ hops }) => hops[crossed]?.relation === hop.relation);
    if (group[0] === condition) parts.push(acrossRelation(context, hop, group, depth, crossed));
  }
  return sqlAnd(parts);
}

function acrossRelation(
  context: QueryContext,
  hop: Hop,
  group: readonly Condition[],
  depth: number,
  crossed: number,
): SqlFragment {
  const [outer, inner] = [aliasAt(depth), aliasAt(depth + 1)];
  const tests = allHold(context, group, depth + 1, crossed + 1);
  // SQLite runs EXISTS once for each outer row, but starts from the list of an IN.
  if (context.tables.dialect === 'sqlite' && group.some(({ selective }) => selective)) {
    const where = sqlAnd([inScope(context, hop.relation.target, depth + 1), tests]);
    return sql`${hop.outer.at(outer)} IN (SELECT ${hop.inner(inner)} FROM ${hop.from(inner)} WHERE ${where})`;
  }
  const rows = sql`SELECT 1 FROM ${hop.from(inner)} WHERE ${relatedInScope(context, hop, outer, depth + 1)}`;
  const some = sql`EXISTS (${rows} AND ${tests})`;
  if (!group.every(({ holdsForAbsent }) => holdsForAbsent)) return some;
  return sqlOr([sql`NOT EXISTS (${rows})`, some]);
}
