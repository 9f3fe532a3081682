// The query that a route starts from, and the row that a detail route names.
import { perEndpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { NotFoundError } from '../../http/errors.js';
import { isSafe } from '../../policies/methods.js';
import type { Key, Query } from '../../store/database.js';
import type { ModelQuery } from '../../store/internal-api.js';
import type { Model } from '../../store/model.js';
import { inheritedRouteOf } from '../access/plain-route.js';
import { causeAt, probeAt, sharedParams } from '../access/probe.js';
import { pathLookupsOf, type Lookup, type Parent } from '../mapping/path-lookups.js';
import { ofSubtype, subtypeAt } from '../mapping/route-subtype.js';
import { toStoredValue } from '../mapping/url-params.js';
import {
  findsOwnRow,
  modelViewSetOf,
  overrides,
  overridesStep,
} from '../mapping/viewset-settings.js';
import { asModelQuery, locked, noRows } from './queries.js';

export const notFound = (model: Model): NotFoundError =>
  new NotFoundError(`No ${model.name} matches the request.`, model.name);

/** Keeps the rows that the path's values name. A malformed hashid names none. */
export function lookUp(ctx: RequestContext, query: Query, lookups: readonly Lookup[]): Query {
  return lookups.reduce((narrowed, { name, field }) => {
    const value = toStoredValue(ctx.endpoint.runtime, field, ctx.params[name]);
    return value === undefined ? noRows(narrowed) : narrowed.where({ [field.name]: value });
  }, query);
}

export function childrenOf(ctx: RequestContext, { up, down }: Parent, row: Row): Query {
  if (up) return ctx.db.query(up.model.name).where({ [up.name]: row });
  const { name, kind, target } = down!;
  if (kind !== 'key') return ctx.db.members(row, name).query();
  return ctx.db.query(target.name).where({ [target.key!.name]: row[name] });
}

/** The rows that the route is about, before any one of them is picked. */
export function routeQuery(ctx: RequestContext): Query {
  const { endpoint } = ctx;
  const subtype = subtypeAt(endpoint);
  // The gate asks about rows of any parent, and checks their parents itself.
  if (ctx.isProbe) return ofSubtype(ctx.db.query(endpoint.model!.name), subtype);
  const { parents, lookups, single } = pathLookupsOf(endpoint);
  const parent = parents.at(-1);
  const row = parent && ctx.parent;
  if (parent && !row) {
    throw new Error(`${endpoint.operation.id} has no query yet: its parent is not loaded.`);
  }
  const query = parent ? childrenOf(ctx, parent, row!) : ctx.db.query(endpoint.model!.name);
  return withinPlainRoute(ctx, ofSubtype(single ? query : lookUp(ctx, query, lookups), subtype));
}

/** Keeps a nested route to the rows that the `getQuery` of the model's plain route gives. */
function withinPlainRoute(ctx: RequestContext, query: Query): Query {
  const plain = inheritedRouteOf(ctx.endpoint);
  const key = plain?.model!.key;
  if (!key || !overridesStep(plain, 'getQuery')) return query;
  const probe = probeAt(ctx, plain, sharedParams(ctx, plain));
  probe.query = { ...probe.query, ...ctx.query };
  return query.where({ [`${key.name}__in`]: probedQueryOf(probe).subquery() });
}

export function probedQueryOf(probe: RequestContext): ModelQuery {
  try {
    return asModelQuery(baseQueryOf(probe));
  } catch (error) {
    throw causeAt(probe, error);
  }
}

export const baseQueryOf = (ctx: RequestContext): Query =>
  modelViewSetOf(ctx.endpoint)?.getQuery(ctx) ?? routeQuery(ctx);

export function fetchObject(ctx: RequestContext): Promise<Row | undefined> | undefined {
  const { operation, model, runtime } = ctx.endpoint;
  const { single, lookups } = pathLookupsOf(ctx.endpoint);
  if (!single) throw new Error(`The path of ${operation.id} names no row. Override getObject().`);
  // The lock makes what is checked about the row still true when it is written.
  const query =
    isSafe(operation.method) || isSafe(ctx.request.method)
      ? baseQueryOf(ctx)
      : locked(baseQueryOf(ctx));
  const [only] = lookups;
  if (!only || only.field !== model!.key || lookups.length > 1) {
    return lookUp(ctx, query, lookups).first();
  }
  const key = toStoredValue(runtime, only.field, ctx.params[only.name]) as Key | undefined;
  return key === undefined ? undefined : query.find(key);
}

/** The row of a detail route, if it exists and the caller may act on it. */
export async function loadObject(ctx: RequestContext): Promise<Row> {
  if (ctx.object) return ctx.object;
  const { model, guards } = ctx.endpoint;
  const row = await fetchObject(ctx);
  if (!row) throw notFound(model!);
  if (guards.hasObjectPermissions) await guards.checkObject(ctx, row);
  return (ctx.object = row);
}

/** As `loadObject`, but through the viewset's own `getObject`, which cannot skip the permissions. */
export async function routeObject(ctx: RequestContext): Promise<Row> {
  const { model, guards } = ctx.endpoint;
  const viewset = modelViewSetOf(ctx.endpoint);
  if (ctx.object || !viewset || !overrides(viewset, 'getObject')) return loadObject(ctx);
  const row = (await viewset.getObject(ctx)) as Row | undefined;
  if (!row) throw notFound(model!);
  if (guards.hasObjectPermissions && row !== ctx.object) await guards.checkObject(ctx, row);
  return (ctx.object = row);
}

/** Whether the route is about one row: by its path, or because the viewset finds the row itself. */
export const hasObject = perEndpoint(
  (endpoint): boolean => pathLookupsOf(endpoint).single || findsOwnRow(endpoint),
);
