// Names at start-up the ways to a model's rows that the gate cannot close by itself.
import { setsPermissions, siblingsOf, type Endpoint } from '../../core/endpoint.js';
import type { Operation, SecurityRequirement } from '../../document/api.js';
import type { Model } from '../../store/model.js';
import { listPlanOf } from '../lists/list-plan.js';
import { allEndpointsOf, isSingleton } from '../mapping/model-endpoints.js';
import { isNestedRoute, pathLookupsOf } from '../mapping/path-lookups.js';
import { reportOnce } from '../mapping/report-once.js';
import {
  findsOwnRow,
  hasOwnCode,
  modelViewSetOf,
  overridesStep,
} from '../mapping/viewset-settings.js';
import { verbOf } from '../mapping/write-verbs.js';
import { writeModeOf } from '../writes/write-mode.js';
import { gateOf } from './gate.js';
import { mayReadPath, retrieveBehind } from './listed-rows.js';
import { takesAnyUser } from './own-routes.js';
import { plainRouteOf, statesSecurity } from './plain-route.js';

/** A second plain route to the same rows has neither the first one's permissions nor its `getQuery`. */
function checkSecondRoute(endpoint: Endpoint, model: Model): void {
  const { action, operation, guards } = endpoint;
  if (setsPermissions(endpoint) || isNestedRoute(endpoint) || hasOwnCode(endpoint)) return;
  const actions = action === 'list' ? ['list', 'retrieve'] : [action];
  const lacks = (other: Endpoint): string | undefined => {
    if (
      other.viewset === endpoint.viewset ||
      isNestedRoute(other) ||
      !actions.includes(other.action)
    ) {
      return undefined;
    }
    const isStricter = other.guards.hasObjectPermissions
      ? !guards.hasObjectPermissions
      : other.guards.permit !== undefined && setsPermissions(other);
    if (isStricter) return 'permissions';
    return action !== 'create' && overridesStep(other, 'getQuery') ? 'getQuery' : undefined;
  };
  const guarded = allEndpointsOf(endpoint, model).find(lacks);
  if (!guarded) return;
  reportOnce(endpoint, operation)?.warn('permissions_differ', {
    message: `${operation.id} reaches ${model.name} without the ${lacks(guarded)} of ${guarded.operation.id}.`,
    fix: `Give its viewset "permissions" too (an empty list says that this is meant), or set a row scope.`,
    at: operation,
  });
}

/** Permissions for `destroy` do not hold for `bulkDestroy`, nor those for `update` for a PATCH. */
function checkSimilarActions(endpoint: Endpoint): void {
  const { action, operation, runtime } = endpoint;
  const verb = writeModeOf(endpoint)?.verb;
  if (!verb || setsPermissions(endpoint)) return;
  const similar = siblingsOf(endpoint).find(
    (other) => writeModeOf(other)?.verb === verb && setsPermissions(other) && !other.guards.open,
  );
  if (!similar) return;
  runtime.diagnostics.warn('permissions_differ', {
    message: `${operation.id} makes the same writes as ${similar.operation.id}, without its permissions.`,
    fix: `Give "${action}" permissions in "policies" too (an empty list says that this is meant).`,
    at: operation,
  });
}

/** Whether every credential that meets the endpoint's `security` is sure to meet the route's. */
function impliesSecurity({ operation }: Endpoint, route: Endpoint): boolean {
  const alternatives = ({ security }: Operation): readonly SecurityRequirement[] =>
    security.length > 0 ? security : [{}];
  return alternatives(operation).every((given) =>
    alternatives(route.operation).some((wanted) =>
      Object.entries(wanted).every(
        ([scheme, scopes]) =>
          given[scheme] && scopes.every((scope) => given[scheme]!.includes(scope)),
      ),
    ),
  );
}

/** A nested route is taken at its word where it has `security` or permissions of its own. */
function checkNestedRoute(endpoint: Endpoint): void {
  const { operation, guards, runtime } = endpoint;
  const parents = pathLookupsOf(endpoint).parents.map(({ model }) =>
    gateOf(endpoint, model).routes.by.read.filter((route) => !isSingleton(route)),
  );
  const plain = plainRouteOf(endpoint);
  const around = [...parents, plain && verbOf(plain) === verbOf(endpoint) ? [plain] : []].filter(
    ({ length }) => length > 0,
  );
  const onlyAsksForUser =
    guards.permit !== undefined &&
    !guards.hasObjectPermissions &&
    !overridesStep(endpoint, 'getQuery') &&
    takesAnyUser(endpoint);
  const isClosedToUsers = (route: Endpoint): boolean =>
    route.viewset !== endpoint.viewset &&
    (route.guards.hasObjectPermissions || overridesStep(route, 'getQuery') || !takesAnyUser(route));
  const [stricter] = setsPermissions(endpoint)
    ? ((onlyAsksForUser ? around : []).find((routes) => routes.every(isClosedToUsers)) ?? [])
    : ((statesSecurity(endpoint) ? around : []).find(
        (routes) => !routes.some((route) => impliesSecurity(endpoint, route)),
      ) ?? []);
  if (!stricter) return;
  const own = setsPermissions(endpoint) ? 'permissions' : 'security';
  runtime.diagnostics.warn('permissions_differ', {
    message: `${operation.id} has "${own}" of its own, and lets in callers whom ${stricter.operation.id} refuses.`,
    fix: `Remove its "${own}", so that it asks what that operation asks. If this is meant, give its viewset an empty list of "permissions".`,
    at: operation,
  });
}

/** Only a guess, from its source. */
function mayRefuseInGetObject(route: Endpoint): boolean {
  const source = findsOwnRow(route) ? String(Reflect.get(route.viewset!, 'getObject')) : '';
  return /\bthrow\b/.test(source) && /\b(user|auth)\b/.test(source);
}

function checkList(endpoint: Endpoint, model: Model): void {
  const { operation, runtime } = endpoint;
  const { filters, ordering } = listPlanOf(endpoint, model);
  const paths = [...filters.flatMap((filter) => filter.paths ?? []), ...(ordering?.paths ?? [])];
  for (const { path } of paths.filter(({ isWithheld }) => isWithheld)) {
    runtime.diagnostics.warn('field_withheld', {
      message: `${operation.id} will not filter, search or order by "${path}", which "only" or "exclude" leaves out.`,
      fix: 'Remove it from the parameters and "searchFields", or leave it out of the response schema instead.',
      at: operation,
    });
  }
  const own = retrieveBehind(endpoint) ?? endpoint;
  const isNarrowed =
    [endpoint, own].some((route) => overridesStep(route, 'getQuery')) ||
    Object.hasOwn(runtime.options.rowScopes ?? {}, model.name);
  const isPerRow = !own.guards.fitsSql || (own !== endpoint && mayReadPath(own));
  const across = paths.find(({ routes }) => routes.some(({ guards }) => !guards.fitsSql));
  const effects = [
    isPerRow &&
      !isNarrowed &&
      'it drops refused rows from each page, but its count and filters still tell of them',
    mayRefuseInGetObject(own) &&
      !isNarrowed &&
      `it has the rows that the getObject of ${own.operation.id} refuses`,
    across && `"${across.path}" also matches related rows that the caller may not read`,
  ].filter((effect) => typeof effect === 'string');
  if (effects.length === 0) return;
  runtime.diagnostics.warn('permission_not_in_sql', {
    message: `${operation.id} depends on a permission that cannot be put into SQL: ${effects.join('; and ')}.`,
    fix: 'Write it as hasObjectPermission, with "rows: (ctx) => conditions", or "rows: () => true" if it refuses no reads.',
    at: operation,
  });
}

export function checkAccess(endpoint: Endpoint): void {
  const { model, action } = endpoint;
  if (!model || !modelViewSetOf(endpoint)) return;
  checkSecondRoute(endpoint, model);
  checkSimilarActions(endpoint);
  if (isNestedRoute(endpoint)) checkNestedRoute(endpoint);
  if (action === 'list') checkList(endpoint, model);
}
