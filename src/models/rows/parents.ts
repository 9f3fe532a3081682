// Loads the parents in a nested route's path, and refuses a caller who may not pass through them.
import { setsPermissions, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { NotFoundError } from '../../http/errors.js';
import { parentCheckOf } from '../access/ask-route.js';
import { prepareQuery } from '../access/own-query.js';
import { inheritedRouteOf, plainRouteOf, statesSecurity } from '../access/plain-route.js';
import { paramsOfRow, probeAt, refusal, sharedParams } from '../access/probe.js';
import type { Question } from '../access/route-code.js';
import { pathLookupsOf, type Parent } from '../mapping/path-lookups.js';
import { modelViewSetOf, overrides, overridesStep } from '../mapping/viewset-settings.js';
import { verbOf } from '../mapping/write-verbs.js';
import { childrenOf, fetchObject, hasObject, lookUp, notFound, routeObject } from './objects.js';

/** Throws what the parent's own URL would, where that is a 401 or a 403. */
async function refuseAsAt(
  ctx: RequestContext,
  route: Endpoint,
  row: Row,
  question: Question,
): Promise<void> {
  if (!question.skipsSecurity && !route.guards.meetsSecurity(ctx)) {
    throw refusal(ctx, 'read', route.model!);
  }
  const params = paramsOfRow(route, pathLookupsOf(route).lookups, row);
  await route.guards.checkObject(
    probeAt(ctx, route, { ...sharedParams(ctx, route), ...params }),
    row,
  );
}

/** A nested route needs the credentials of the plain route, unless it says what it needs itself. */
function requirePlainSecurity(ctx: RequestContext): void {
  const { endpoint } = ctx;
  const plain =
    setsPermissions(endpoint) || statesSecurity(endpoint) ? undefined : plainRouteOf(endpoint);
  const verb = plain && verbOf(plain);
  // Those who may not read the stored rows may still be meant to send new ones.
  const applies = verb === verbOf(endpoint) || (verb === 'read' && verbOf(endpoint) !== 'create');
  if (verb && applies && !plain.guards.meetsSecurity(ctx)) {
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
    const check = parentCheckOf(ctx, endpoint, parent, question);
    if (check && !(await check.openAmong([row])).has(row)) {
      if (check.route) await refuseAsAt(ctx, check.route, row, question);
      throw notFound(parent.model);
    }
    above = { parent, row };
  }
  ctx.parent = above?.row;
  const plain = inheritedRouteOf(endpoint);
  if (plain && overridesStep(plain, 'before')) {
    await prepareQuery(probeAt(ctx, plain, sharedParams(ctx, plain)));
  }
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
