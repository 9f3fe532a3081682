// Runs a route's own `getQuery` or `getObject` for a request that was made to another.
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import type { ModelQuery } from '../../store/internal-api.js';
import type { RowCondition } from '../../store/row-condition.js';
import { watchReads } from '../../util/watch-reads.js';
import { overridesStep } from '../mapping/viewset-settings.js';
import { baseQueryOf, probedQueryOf, routeObject } from '../rows/objects.js';
import { causeAt, probeAt } from './probe.js';

/** Calls `getQuery` only to learn what it reads. The call that counts reports any failure. */
function rehearse(ctx: RequestContext): void {
  try {
    baseQueryOf(ctx);
  } catch {
    // What it read before it failed is still known.
  }
}

async function runBefore(probe: RequestContext): Promise<void> {
  try {
    await probe.endpoint.viewset!.before(probe);
  } catch (error) {
    throw causeAt(probe, error);
  }
}

/** Runs the viewset's `before` if its `getQuery` looks in `ctx.state` for what is not there yet. */
export async function prepareQuery(probe: RequestContext): Promise<void> {
  const { endpoint, params, state } = probe;
  if (!overridesStep(endpoint, 'before') || !overridesStep(endpoint, 'getQuery')) return;
  const { watched, read } = watchReads(state);
  rehearse(Object.defineProperty(probeAt(probe, endpoint, params), 'state', { value: watched }));
  if ([...read].some((name) => !(name in state))) await runBefore(probe);
}

export async function ownQueryAt(probe: RequestContext): Promise<ModelQuery> {
  await prepareQuery(probe);
  return probedQueryOf(probe);
}

export async function ownObjectAt(probe: RequestContext): Promise<Row> {
  const { endpoint } = probe;
  const getObject = String(Reflect.get(endpoint.viewset!, 'getObject'));
  // It may be async and make queries, so its source is read in place of a rehearsal.
  if (overridesStep(endpoint, 'before') && /\bstate\b/.test(getObject)) {
    await runBefore(probe);
  } else {
    await prepareQuery(probe);
  }
  try {
    return await routeObject(probe);
  } catch (error) {
    throw causeAt(probe, error);
  }
}

/** The same as a condition on the route's model. */
export async function ownQueryWhere(probe: RequestContext): Promise<RowCondition> {
  const rows = await ownQueryAt(probe);
  return { where: { [`${probe.endpoint.model!.key!.name}__in`]: rows.subquery() } };
}

/** Whether `getQuery` could give other rows for another action. */
export function queryGoesByAction(probe: RequestContext): boolean {
  const { watched, read } = watchReads(probe);
  rehearse(watched);
  return ['action', 'detail', 'operation'].some((name) => read.has(name));
}
