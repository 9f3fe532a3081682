// Keeps a list to the rows that the caller could retrieve.
import { perEndpoint, policiesOf, siblingsOf, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import { isSafe } from '../../policies/methods.js';
import { leavesOf } from '../../policies/permissions/permission.js';
import { conjunction, type RowCondition } from '../../store/row-condition.js';
import { perPair } from '../../util/collections.js';
import { mapSequentially } from '../../util/sequential.js';
import { isSingleton } from '../mapping/model-endpoints.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { overridesStep } from '../mapping/viewset-settings.js';
import type { RowFilter } from '../serializers/streams.js';
import { admittedByAny } from './ask-route.js';
import { ownQueryWhere, queryGoesByAction } from './own-query.js';
import { inheritedRouteOf, statesSecurity } from './plain-route.js';
import { askWithoutRow } from './route-code.js';
import { shownFieldsOf } from './shown-fields.js';

/** The `retrieve` that a list answers to, unless the list's action has permissions of its own. */
export const retrieveBehind = perEndpoint((endpoint): Endpoint | undefined => {
  const { action, model, operation } = endpoint;
  const owner = inheritedRouteOf(endpoint) ?? endpoint;
  const { viewset } = owner;
  const isStated = policiesOf(viewset, action).some((each) => each !== viewset && each.permissions);
  if (!viewset || isStated || !isSafe(operation.method)) return undefined;
  return siblingsOf(owner).find(
    (other) =>
      other.action === 'retrieve' && other.handler && other.model === model && !isSingleton(other),
  );
});

export const hasOtherPermissions = (list: Endpoint, { guards }: Endpoint): boolean =>
  guards.permit !== undefined && guards.permissions !== list.guards.permissions;

/** Whether its request checks read the path value that names the row. Only a guess, from their source. */
export const mayReadPath = perEndpoint((route): boolean => {
  const names = pathLookupsOf(route).lookups.map(({ name }) => name);
  return leavesOf(route.guards.permissions).some((leaf) => {
    const source = String(Reflect.get(leaf, 'hasPermission'));
    return [...source.matchAll(/\bparams\b(?:\??\.(\w+))?/g)].some(
      ([, name]) => name === undefined || names.includes(name),
    );
  });
});

/** A list has a `security` of its own where it states one, is public, or shows less of each row. */
const needsSecurityOf = perPair((list: Endpoint, retrieve: Endpoint): boolean => {
  if (statesSecurity(list) || list.operation.security.length === 0) return false;
  const { shown } = shownFieldsOf(list);
  return (
    statesSecurity(retrieve) && [...shownFieldsOf(retrieve).shown].every((name) => shown.has(name))
  );
});

export const isListGuarded = perEndpoint((list): boolean => {
  const retrieve = retrieveBehind(list);
  if (!retrieve || list.guards.hasObjectPermissions) return list.guards.hasObjectPermissions;
  return (
    hasOtherPermissions(list, retrieve) ||
    overridesStep(retrieve, 'getQuery') ||
    needsSecurityOf(list, retrieve)
  );
});

/** As much of the permissions as can be put into SQL. */
export async function listedWhere(ctx: RequestContext): Promise<RowCondition> {
  const { endpoint } = ctx;
  const own =
    !endpoint.guards.hasObjectPermissions || (await endpoint.guards.rowCondition(ctx, true));
  const retrieve = retrieveBehind(endpoint);
  if (!retrieve) return own;
  if (needsSecurityOf(endpoint, retrieve) && !retrieve.guards.meetsSecurity(ctx)) return false;
  const [hasRule, hasQuery] = [
    hasOtherPermissions(endpoint, retrieve),
    overridesStep(retrieve, 'getQuery'),
  ];
  if (!hasRule && !hasQuery) return own;
  const retrievable = await askWithoutRow(ctx, retrieve, async (probe) => {
    probe.query = { ...probe.query, ...ctx.query };
    return conjunction(
      !hasRule || (await retrieve.guards.rowCondition(probe, true)),
      !(hasQuery && queryGoesByAction(probe)) || (await ownQueryWhere(probe)),
    );
  });
  return conjunction(own, retrievable ?? true);
}

/** The rest of them, as a filter for each page. Undefined where SQL has done it all. */
export async function pageFilterOf(ctx: RequestContext): Promise<RowFilter | undefined> {
  const { endpoint } = ctx;
  const { guards, operation } = endpoint;
  const retrieve = retrieveBehind(endpoint);
  if (retrieve) {
    const readsPath =
      (hasOtherPermissions(endpoint, retrieve) || mayReadPath(retrieve)) &&
      (await askWithoutRow(ctx, retrieve, (probe) => retrieve.guards.allows(probe))) === undefined;
    if (retrieve.guards.fitsSql && !readsPath) return undefined;
    return async (rows) => {
      const question = { skipsSecurity: true, skipsParents: true, skipsSteps: true };
      const admitted = await admittedByAny(ctx, [retrieve], rows, question);
      return rows.filter((row) => admitted.has(row));
    };
  }
  if (guards.fitsSql || !isSafe(operation.method)) return undefined;
  return async (rows) => {
    const allowed = await mapSequentially(rows, (row) => guards.allows(ctx, row));
    return rows.filter((_row, index) => allowed[index]);
  };
}
