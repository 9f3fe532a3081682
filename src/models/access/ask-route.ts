// Asks one route which rows it would let the caller at: row by row, or as a condition for SQL.
import { setsPermissions, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { isRelation, type Field, type Model } from '../../store/model.js';
import { conjunction, disjunction, type RowCondition } from '../../store/row-condition.js';
import { groupBy } from '../../util/collections.js';
import { mapSequentially } from '../../util/sequential.js';
import type { Awaitable, Fields } from '../../util/values.js';
import { watchReads } from '../../util/watch-reads.js';
import { isSingleton } from '../mapping/model-endpoints.js';
import { isNestedRoute, pathLookupsOf } from '../mapping/path-lookups.js';
import { findsOwnRow, overridesStep } from '../mapping/viewset-settings.js';
import { baseQueryOf, routeObject } from '../rows/objects.js';
import { asModelQuery, rowKeyOf } from '../rows/queries.js';
import { hasOwnLimits, ownRoutesOf } from './own-routes.js';
import { parentsOf, withParent } from './parent-rows.js';
import { paramsOfRow, probeAt, sharedParams, unlessRefused } from './probe.js';

export interface Question {
  /** The request's operation has a `security` of its own, which then replaces the route's. */
  readonly skipsSecurity?: boolean;
  /** The route's parents are already known to be open to the caller. */
  readonly skipsParents?: boolean;
  /** Asks the permissions alone, and not the viewset's own `getQuery` or `getObject`. */
  readonly skipsSteps?: boolean;
  /** Asks only whether a write may leave the rows where it has put them, by these fields. */
  readonly placedBy?: readonly Field[];
}

/** A row, and what `ctx.params` would hold at its URL on the route. */
interface Addressed {
  readonly row: Row;
  readonly params: Fields;
}

/** From this many rows on, one statement is quicker than asking an owner rule about each. */
const MANY_ROWS = 4;

/** The routes that a caller must be able to read a parent at. `/me` says nothing of other rows. */
export function parentRoutesOf(route: Endpoint, parent: Model): readonly Endpoint[] {
  if (setsPermissions(route)) return [];
  const all = ownRoutesOf(route, parent).by.read;
  const routes = all.filter((each) => each.action === 'retrieve' || !isNestedRoute(each));
  return routes.every(isSingleton) ? [] : routes;
}

const meetsSecurity = (ctx: RequestContext, route: Endpoint, question: Question): boolean =>
  question.skipsSecurity === true || route.guards.meetsSecurity(ctx);

/** The routes to ask about a parent; none where the caller may read every such row. */
export function routesToAsk(
  ctx: RequestContext,
  route: Endpoint,
  parent: Model,
  question: Question,
): readonly Endpoint[] {
  const routes = question.skipsParents ? [] : parentRoutesOf(route, parent);
  const isOpen = (each: Endpoint): boolean =>
    meetsSecurity(ctx, each, question) && !hasOwnLimits(each);
  return routes.some(isOpen) ? [] : routes;
}

/** Whether the route lets the caller at every row, so that nothing more need be asked. */
export function admitsAll(ctx: RequestContext, route: Endpoint, question: Question = {}): boolean {
  if (hasOwnLimits(route) || !meetsSecurity(ctx, route, question)) return false;
  const { parents } = pathLookupsOf(route);
  return parents.every(({ model }) => routesToAsk(ctx, route, model, question).length === 0);
}

/** Finds each row's URL on the route, and leaves out the rows whose parents are closed. */
async function address(
  ctx: RequestContext,
  route: Endpoint,
  rows: readonly Row[],
  question: Question,
): Promise<Addressed[]> {
  const { parents, lookups } = pathLookupsOf(route);
  const shared = sharedParams(ctx, route);
  let found = rows.map((row) => ({
    row,
    params: { ...shared, ...paramsOfRow(route, lookups, row) },
    outermost: row as Row | undefined,
  }));
  for (const parent of parents.toReversed()) {
    const inner = found.flatMap(({ outermost }) => (outermost ? [outermost] : []));
    const lists = await parentsOf(ctx, parent, inner);
    const parentsBy = new Map(inner.map((row, index) => [row, lists[index]!]));
    const routes = routesToAsk(ctx, route, parent.model, question);
    const asked = { skipsSecurity: question.skipsSecurity, skipsParents: true };
    const open = routes.length > 0 && (await admittedByAny(ctx, routes, lists.flat(), asked));
    found = found.flatMap((each) => {
      const { outermost } = each;
      const isOrphan =
        !outermost || (parent.up?.kind === 'key' && outermost[parent.up.name] === null);
      const row = outermost && parentsBy.get(outermost)!.find((one) => !open || open.has(one));
      if (!row) return isOrphan || !open ? { ...each, outermost: undefined } : [];
      const params = { ...each.params, ...paramsOfRow(route, parent.lookups, row) };
      return { row: each.row, params, outermost: row };
    });
  }
  return found;
}

/**
 * Whether the permissions allow a row where a write has put it. A refusal that rests on anything
 * else, as `row.locked === false` does, must not keep a write from locking the row.
 */
export async function allowsPlacement(
  ctx: RequestContext,
  row: Row,
  placedBy: readonly Field[],
): Promise<boolean> {
  const { guards } = ctx.endpoint;
  const { watched, read } = watchReads(row);
  if (await guards.allows(ctx, watched)) return true;
  return !placedBy.some(
    (field) => guards.ownerFields.has(field) || (field.kind === 'key' && read.has(field.name)),
  );
}

async function admitsRow(
  probe: RequestContext,
  row: Row,
  { placedBy, skipsSteps }: Question,
): Promise<boolean> {
  const route = probe.endpoint;
  if (placedBy) return allowsPlacement(probe, row, placedBy);
  if (skipsSteps || !findsOwnRow(route)) return route.guards.allows(probe, row);
  const model = route.model!;
  return rowKeyOf(model, await routeObject(probe)) === rowKeyOf(model, row);
}

/** Asks about rows together, except where the user's code reads a path value in which they differ. */
async function askTogether(
  ctx: RequestContext,
  route: Endpoint,
  all: readonly Addressed[],
  question: Question,
): Promise<Row[]> {
  const { guards } = route;
  const model = route.model!;
  const { watched, read } = watchReads(all[0]!.params);
  const probe = probeAt(ctx, route, watched);
  const isPlain = !question.placedBy && !question.skipsSteps && !findsOwnRow(route);
  const crosses = [...guards.ownerFields].some(isRelation);
  const bySql = isPlain && crosses && guards.fitsSql && all.length >= MANY_ROWS;
  const served = await unlessRefused(async () => {
    if (!(await guards.allows(probe))) return false;
    const own = isPlain && overridesStep(route, 'getQuery') ? baseQueryOf(probe) : undefined;
    if (!own && !bySql) return true;
    const query = own ? asModelQuery(own) : ctx.db.query(model);
    return { query: bySql ? query.matching(await guards.rowCondition(probe, false)) : query };
  });
  const groups = groupBy(all, ({ params }) =>
    JSON.stringify([...read].map((name) => params[name])),
  );
  const [alike = [], ...others] = groups.values();

  let left = served ? alike : [];
  if (typeof served === 'object') {
    const keys = left.map(({ row }) => rowKeyOf(model, row));
    const found = await served.query.where({ [`${model.key!.name}__in`]: keys }).all();
    const inQuery = new Set(found.map((row) => rowKeyOf(model, row)));
    left = left.filter(({ row }) => inQuery.has(rowKeyOf(model, row)));
  }
  const asksEach = !bySql && (guards.hasObjectPermissions || findsOwnRow(route));
  const admitted: Row[] = [];
  for (const { row, params } of left) {
    const ask = (): Promise<boolean> => admitsRow(probeAt(ctx, route, params), row, question);
    if (!asksEach || (await unlessRefused(ask))) admitted.push(row);
  }
  for (const group of others) admitted.push(...(await askTogether(ctx, route, group, question)));
  return admitted;
}

/** Those of the rows that the route would let the caller at. */
export async function admittedRows(
  ctx: RequestContext,
  route: Endpoint,
  rows: readonly Row[],
  question: Question = {},
): Promise<readonly Row[]> {
  if (rows.length === 0 || admitsAll(ctx, route, question)) return rows;
  if (!meetsSecurity(ctx, route, question)) return [];
  if (isSingleton(route) && !question.placedBy) {
    const own = await singletonKey(ctx, route);
    return rows.filter((row) => rowKeyOf(route.model!, row) === own);
  }
  const addressed = await address(ctx, route, [...new Set(rows)], question);
  return addressed.length > 0 ? askTogether(ctx, route, addressed, question) : [];
}

export async function admittedByAny(
  ctx: RequestContext,
  routes: readonly Endpoint[],
  rows: readonly Row[],
  question?: Question,
): Promise<Set<Row>> {
  const admitted = new Set<Row>();
  for (const route of routes) {
    const left = rows.filter((row) => !admitted.has(row));
    for (const row of await admittedRows(ctx, route, left, question)) admitted.add(row);
  }
  return admitted;
}

/** The key of the one row that a route such as `/me` gives the caller. */
async function singletonKey(ctx: RequestContext, route: Endpoint): Promise<unknown> {
  const probe = probeAt(ctx, route, sharedParams(ctx, route));
  const row = await unlessRefused(
    async () => (await route.guards.allows(probe)) && routeObject(probe),
  );
  return row ? rowKeyOf(route.model!, row) : undefined;
}

/** Runs the user's code with no row in the path. Undefined if it wanted a value that only a row has. */
export async function askWithoutRow<Answer>(
  ctx: RequestContext,
  route: Endpoint,
  ask: (probe: RequestContext) => Awaitable<Answer>,
): Promise<Answer | false | undefined> {
  const params = sharedParams(ctx, route);
  const { watched, read } = watchReads(params);
  const neededRow = (): boolean =>
    route.pathNames.some((name) => read.has(name) && !Object.hasOwn(params, name));
  try {
    const answer = await unlessRefused(() => ask(probeAt(ctx, route, watched)));
    return neededRow() ? undefined : answer;
  } catch (error) {
    if (neededRow()) return undefined;
    throw error;
  }
}

/**
 * The rows that the route would let the caller at, as a condition. `unknown` stands for object
 * checks that cannot be put into SQL. A rule that reads the row's path values admits nothing.
 */
export async function admittedCondition(
  ctx: RequestContext,
  route: Endpoint,
  unknown: boolean,
  question: Question = {},
): Promise<RowCondition> {
  if (admitsAll(ctx, route, question)) return true;
  if (!meetsSecurity(ctx, route, question)) return false;
  const key = route.model!.key?.name;
  if (isSingleton(route)) {
    const own = await singletonKey(ctx, route);
    return own !== undefined && { where: { [key!]: own } };
  }
  const own = await askWithoutRow(ctx, route, async (probe) => {
    const permitted = await route.guards.rowCondition(probe, unknown);
    if (!permitted || !overridesStep(route, 'getQuery')) return permitted;
    return conjunction(permitted, {
      where: { [`${key}__in`]: asModelQuery(baseQueryOf(probe)).subquery() },
    });
  });
  let outer: RowCondition = true;
  for (const parent of pathLookupsOf(route).parents) {
    const routes = routesToAsk(ctx, route, parent.model, question);
    const asked = { ...question, skipsParents: true };
    const each = await mapSequentially(routes, (one) =>
      admittedCondition(ctx, one, unknown, asked),
    );
    outer = withParent(
      ctx,
      parent,
      conjunction(outer, routes.length === 0 || disjunction(...each)),
    );
  }
  return conjunction(own ?? false, outer);
}
