// Asks a route, and the parents in its path, which rows it would let the caller at: row by row, or
// as a condition for SQL.
import { setsPermissions, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import type { Model, Relation } from '../../store/model.js';
import { conjunction, disjunction, type RowCondition } from '../../store/row-condition.js';
import { mapSequentially } from '../../util/sequential.js';
import { isSingleton } from '../mapping/model-endpoints.js';
import { pathLookupsOf, type Parent } from '../mapping/path-lookups.js';
import { narrowsQuery } from '../mapping/route-subtype.js';
import { rowKeyOf } from '../rows/queries.js';
import { holdersOf, pathLinksOf } from './nestings.js';
import { ownQueryWhere } from './own-query.js';
import { hasOwnLimits, ownRoutesOf } from './own-routes.js';
import {
  DEEPEST_PARENT,
  isNestedBy,
  isSelfNested,
  parentsOf,
  withOpenParent,
  withParent,
  type ParentLink,
} from './parent-rows.js';
import { paramsOfRow, sharedParams } from './probe.js';
import {
  askTogether,
  askWithoutRow,
  singletonKey,
  type Addressed,
  type Question,
} from './route-code.js';

/** Tells which rows of one model are open to the caller. */
export interface RowCheck {
  /** The route whose answer a refused caller gets, if the model has one. */
  readonly route?: Endpoint | undefined;
  openAmong(rows: readonly Row[]): Promise<ReadonlySet<Row>>;
  /** `unknown` stands for object checks that cannot be put into SQL. */
  openWhere(unknown: boolean): Promise<RowCondition>;
}

/** How many times one question may go from rows to their parents. */
const MOST_CLIMBS = 100;

const meetsSecurity = (ctx: RequestContext, route: Endpoint, question: Question): boolean =>
  question.skipsSecurity === true || route.guards.meetsSecurity(ctx);

/** Whether the route lets the caller at every row, so that nothing more need be asked. */
export function admitsAll(ctx: RequestContext, route: Endpoint, question: Question = {}): boolean {
  if (hasOwnLimits(route) || !meetsSecurity(ctx, route, question)) return false;
  const { parents } = pathLookupsOf(route);
  return parents.every((parent) => !parentCheckOf(ctx, route, parent, question));
}

/** A row that is under no parent, in any path, is nobody's. */
function hasNoParent({ runtime }: Endpoint, { kind, model }: Relation, row: Row): boolean {
  const isUnset = ({ up }: ParentLink): boolean => up?.kind !== 'key' || row[up.name] === null;
  return kind === 'key' && pathLinksOf(runtime, model).every(isUnset);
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
  let found = rows.map((row): Addressed & { outermost: Row | undefined } => ({
    row,
    params: { ...shared, ...paramsOfRow(route, lookups, row) },
    outermost: row,
  }));
  for (const parent of parents.toReversed()) {
    const inner = found.flatMap(({ outermost }) => (outermost ? [outermost] : []));
    const lists = await parentsOf(ctx, parent, inner);
    const parentsBy = new Map(inner.map((row, index) => [row, lists[index]!]));
    const open = await parentCheckOf(ctx, route, parent, question)?.openAmong(lists.flat());
    found = found.flatMap((each) => {
      const { outermost } = each;
      const isOrphan = !outermost || (parent.up && hasNoParent(route, parent.up, outermost));
      const row = outermost && parentsBy.get(outermost)!.find((one) => !open || open.has(one));
      if (!row) return isOrphan || !open ? { ...each, outermost: undefined } : [];
      const params = { ...each.params, ...paramsOfRow(route, parent.lookups, row) };
      return { row: each.row, params, outermost: row };
    });
  }
  return found;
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
  if (isSingleton(route)) {
    const own = await singletonKey(ctx, route);
    return own !== undefined && { where: { [route.model!.key!.name]: own } };
  }
  const own = await askWithoutRow(ctx, route, async (probe) => {
    const permitted = await route.guards.rowCondition(probe, unknown);
    if (!permitted || !narrowsQuery(route)) return permitted;
    return conjunction(permitted, await ownQueryWhere(probe));
  });
  let outer: RowCondition = true;
  for (const parent of pathLookupsOf(route).parents) {
    const open = await parentCheckOf(ctx, route, parent, question)?.openWhere(unknown);
    outer = withParent(ctx, parent, conjunction(outer, open ?? true));
  }
  return conjunction(own ?? false, outer);
}

/**
 * Undefined where one of the routes lets the caller at every row. Up a tree, rows are followed
 * further than conditions are, and whatever lies beyond is closed.
 */
function checkBy(
  ctx: RequestContext,
  routes: readonly Endpoint[],
  { climb = { left: MOST_CLIMBS }, ...rest }: Question,
): RowCheck | undefined {
  const question = { ...rest, climb };
  const isDeep = (question.depth ?? 0) >= DEEPEST_PARENT;
  if (!isDeep && routes.some((route) => admitsAll(ctx, route, question))) return undefined;
  return {
    route: routes[0],
    openAmong: async (rows) =>
      rows.length > 0 && climb.left-- > 0 ? admittedByAny(ctx, routes, rows, question) : new Set(),
    openWhere: async (unknown) =>
      disjunction(
        ...(await mapSequentially(isDeep ? [] : routes, (route) =>
          admittedCondition(ctx, route, unknown, question),
        )),
      ),
  };
}

/** Parts with no read route are read through their parents, and by any other way only as those are. */
export function partCheckOf(
  ctx: RequestContext,
  model: Model,
  { via, depth = 0 }: Question,
): RowCheck | undefined {
  const all = holdersOf(ctx.endpoint.runtime, model);
  if (all.length === 0 || (via && all.some(({ down }) => down === via))) return undefined;
  const holders = depth < DEEPEST_PARENT ? all : [];
  const checkOf = (parent: Model): RowCheck | undefined => {
    const { read } = ownRoutesOf(ctx.endpoint, parent).by;
    const question = { depth: depth + 1 };
    return read.length > 0 ? checkBy(ctx, read, question) : partCheckOf(ctx, parent, question);
  };
  if (holders.length > 0 && holders.every((holder) => !checkOf(holder.model))) return undefined;
  return {
    openAmong: (rows) =>
      withOpenParent(
        ctx,
        holders,
        rows,
        (parent, found) => checkOf(parent)?.openAmong(found) ?? new Set(found),
      ),
    openWhere: async (unknown) =>
      disjunction(
        ...(await mapSequentially(holders, async (holder) =>
          withParent(ctx, holder, (await checkOf(holder.model)?.openWhere(unknown)) ?? true),
        )),
      ),
  };
}

/** A nested list speaks for its rows only where each of them has one parent. */
function speaksForRows(route: Endpoint): boolean {
  const parent = pathLookupsOf(route).parents.at(-1);
  return route.action === 'retrieve' || !parent || parent.up?.kind === 'key';
}

/** Undefined where the caller may pass through every such parent. `/me` says nothing of other rows. */
export function parentCheckOf(
  ctx: RequestContext,
  route: Endpoint,
  parent: Parent,
  { skipsParents, skipsSecurity, climb, depth = 0 }: Question,
): RowCheck | undefined {
  if (skipsParents || setsPermissions(route)) return undefined;
  const { parents } = pathLookupsOf(route);
  const above = parents[parents.indexOf(parent) - 1];
  const { read } = ownRoutesOf(route, parent.model).by;
  if (read.length === 0) {
    return partCheckOf(ctx, parent.model, { via: above?.down, depth: depth + 1 });
  }
  const routes = read.filter(speaksForRows);
  if (routes.every((each) => isSingleton(each) || (isSelfNested(each) && !hasOwnLimits(each)))) {
    return undefined;
  }
  const isOnSamePath = above !== undefined && routes.every((each) => isNestedBy(each, above));
  return checkBy(ctx, routes, {
    skipsSecurity,
    skipsParents: isOnSamePath,
    climb,
    depth: depth + 1,
  });
}
