// Loads the parents in a nested route's path, and refuses a caller who may not pass through them.
import { setsPermissions, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { NotFoundError } from '../../http/errors.js';
import { admittedByAny, parentRoutesOf, type Question } from '../access/ask-route.js';
import { verbOf } from '../access/own-routes.js';
import { plainRouteOf, statesSecurity } from '../access/plain-route.js';
import { paramsOfRow, probeAt, refusal, sharedParams } from '../access/probe.js';
import { pathLookupsOf, type Parent } from '../mapping/path-lookups.js';
import { modelViewSetOf, overrides } from '../mapping/viewset-settings.js';
import { childrenOf, fetchObject, hasObject, lookUp, notFound, routeObject } from './objects.js';

/** The answer that the parent's own URL would give. */
async function refuseParent(
  ctx: RequestContext,
  route: Endpoint,
  row: Row,
  question: Question,
): Promise<never> {
  if (!question.skipsSecurity && !route.guards.meetsSecurity(ctx)) {
    throw refusal(ctx, 'read', route.model!);
  }
  const params = paramsOfRow(route, pathLookupsOf(route).lookups, row);
  await route.guards.checkObject(
    probeAt(ctx, route, { ...sharedParams(ctx, route), ...params }),
    row,
  );
  throw notFound(route.model!);
}

/** A nested route needs the credentials of the plain route, unless it says what it needs itself. */
function requirePlainSecurity(ctx: RequestContext): void {
  const { endpoint } = ctx;
  const plain =
    setsPermissions(endpoint) || statesSecurity(endpoint) ? undefined : plainRouteOf(endpoint);
  const verb = plain && verbOf(plain);
  if (verb && verb === verbOf(endpoint) && !plain.guards.meetsSecurity(ctx)) {
    throw refusal(ctx, verb, endpoint.model!);
  }
}

/** Follows a nested path from the outside in. Throws where a parent is absent or refused. */
export async function loadParents(ctx: RequestContext): Promise<void> {
  const { endpoint } = ctx;
  requirePlainSecurity(ctx);
  const question = { skipsSecurity: statesSecurity(endpoint) };
  let above: { parent: Parent; row: Row } | undefined;
  for (const parent of pathLookupsOf(endpoint).parents) {
    const all = above ? childrenOf(ctx, above.parent, above.row) : ctx.db.query(parent.model.name);
    const row = await lookUp(ctx, all, parent.lookups).first();
    if (!row) throw notFound(parent.model);
    const routes = parentRoutesOf(endpoint, parent.model);
    if (routes.length > 0 && (await admittedByAny(ctx, routes, [row], question)).size === 0) {
      await refuseParent(ctx, routes[0]!, row, question);
    }
    above = { parent, row };
  }
  ctx.parent = above?.row;
}

/** The row of a detail route, or undefined. Only a viewset's own `getObject` checks permissions. */
export async function findObject(ctx: RequestContext): Promise<Row | undefined> {
  if (ctx.object || !hasObject(ctx.endpoint)) return ctx.object;
  const viewset = modelViewSetOf(ctx.endpoint);
  try {
    await loadParents(ctx);
    return await (viewset && overrides(viewset, 'getObject') ? routeObject(ctx) : fetchObject(ctx));
  } catch (error) {
    if (error instanceof NotFoundError) return undefined;
    throw error;
  }
}
