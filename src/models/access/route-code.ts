// Runs one route's own code about rows: its permissions, its `getQuery` and its `getObject`.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { isRelation, type Field, type Relation } from '../../store/model.js';
import { groupBy } from '../../util/collections.js';
import type { Awaitable, Fields } from '../../util/values.js';
import { watchReads } from '../../util/watch-reads.js';
import { narrowsQuery } from '../mapping/route-subtype.js';
import { findsOwnRow } from '../mapping/viewset-settings.js';
import { verbOf } from '../mapping/write-verbs.js';
import { rowKeyOf } from '../rows/queries.js';
import { ownObjectAt, ownQueryAt } from './own-query.js';
import { probeAt, sharedParams, unlessRefused } from './probe.js';

export interface Question {
  /** The request's operation has a `security` of its own, which then replaces the route's. */
  readonly skipsSecurity?: boolean;
  /** The route's parents are already known to be open to the caller. */
  readonly skipsParents?: boolean;
  /** Asks the permissions alone, and not the viewset's own `getQuery` or `getObject`. */
  readonly skipsSteps?: boolean;
  /** Asks only whether a write may leave the rows where it has put them, by these fields. */
  readonly placedBy?: readonly Field[];
  /** The relation that leads to the rows. */
  readonly via?: Relation | undefined;
  /** How many parents up from the first question this one is. */
  readonly depth?: number;
  /** Counts down the steps to parents, for the whole of the first question. */
  readonly climb?: { left: number } | undefined;
}

/** A row, and what `ctx.params` would hold at its URL on the route. */
export interface Addressed {
  readonly row: Row;
  readonly params: Fields;
}

/** From this many rows on, one statement is quicker than asking an owner rule about each. */
const MANY_ROWS = 4;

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
  // A rule that reads only the key looks the row up itself. It allowed the row before the update.
  const looksUp = [...read].join() === ctx.endpoint.model!.key?.name;
  if (looksUp && verbOf(ctx.endpoint) === 'update') return false;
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
  return rowKeyOf(model, await ownObjectAt(probe)) === rowKeyOf(model, row);
}

/** Asks about rows together, except where the user's code reads a path value in which they differ. */
export async function askTogether(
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
    const own = isPlain && narrowsQuery(route) ? await ownQueryAt(probe) : undefined;
    if (!own && !bySql) return true;
    const query = own ?? ctx.db.query(model);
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

/** The key of the one row that a route such as `/me` gives the caller. */
export async function singletonKey(ctx: RequestContext, route: Endpoint): Promise<unknown> {
  const probe = probeAt(ctx, route, sharedParams(ctx, route));
  const row = await unlessRefused(
    async () => (await route.guards.allows(probe)) && ownObjectAt(probe),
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
