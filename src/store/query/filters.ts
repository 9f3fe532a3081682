import type { Where } from '../database.js';
import type { Model } from '../model.js';
import type { Viewpoint } from './access.js';
import { parseWhere, type Condition } from './conditions.js';
import { ALWAYS, and, NEVER, or, plain, sql, type Fragment } from './fragment.js';
import type { Hop } from './paths.js';

/** Tables are `t0`, `t1` and so on by their depth in subqueries. */
export const aliasAt = (depth: number): string => `t${depth}`;

/** Holds for the rows of a model that the caller may reach. */
export function inScope(view: Viewpoint, model: Model, depth: number): Fragment {
  const scope = view.scope(model);
  if (typeof scope === 'boolean') return scope ? ALWAYS : NEVER;
  const { tables } = view;
  // A scope's own conditions see every row, or scopes that name each other would never end.
  const everything: Viewpoint = { tables, scope: () => true };
  const matching = (where: Where): Fragment =>
    allHold(everything, parseWhere(tables, tables.of(model), where), depth);
  return Array.isArray(scope) ? or(scope.map(matching)) : matching(scope as Where);
}

/** Holds for the rows at `depth` that are in scope and related to the row of `outerAlias`. */
export function related(view: Viewpoint, hop: Hop, outerAlias: string, depth: number): Fragment {
  const linked = plain(`${hop.inner(aliasAt(depth))} = ${hop.outer.at(outerAlias)}`);
  return and([linked, inScope(view, hop.relation.target, depth)]);
}

/** Conditions that cross the same relation must hold for one and the same related row. */
export function allHold(
  view: Viewpoint,
  conditions: readonly Condition[],
  depth: number,
  crossed = 0,
): Fragment {
  const parts: Fragment[] = [];
  for (const condition of conditions) {
    const hop = condition.hops[crossed];
    if (!hop) {
      parts.push(condition.test(aliasAt(depth)));
      continue;
    }
    const group = conditions.filter(({ hops }) => hops[crossed]?.relation === hop.relation);
    if (group[0] === condition) parts.push(across(view, hop, group, depth, crossed));
  }
  return and(parts);
}

function across(
  view: Viewpoint,
  hop: Hop,
  group: readonly Condition[],
  depth: number,
  crossed: number,
): Fragment {
  const [outer, inner] = [aliasAt(depth), aliasAt(depth + 1)];
  const tests = allHold(view, group, depth + 1, crossed + 1);
  // SQLite runs EXISTS once for each outer row, but starts from the list of an IN.
  if (view.tables.dialect === 'sqlite' && group.some(({ narrow }) => narrow)) {
    const where = and([inScope(view, hop.relation.target, depth + 1), tests]);
    return sql`${hop.outer.at(outer)} IN (SELECT ${hop.inner(inner)} FROM ${hop.from(inner)} WHERE ${where})`;
  }
  const rows = sql`SELECT 1 FROM ${hop.from(inner)} WHERE ${related(view, hop, outer, depth + 1)}`;
  const some = sql`EXISTS (${rows} AND ${tests})`;
  if (!group.every(({ holdsForAbsent }) => holdsForAbsent)) return some;
  return or([sql`NOT EXISTS (${rows})`, some]);
}
