// Picks the operations that speak for a model: those by which a client reaches its rows directly.
import {
  perEndpoint,
  setsPermissions,
  siblingsOf,
  type Endpoint,
  type Site,
} from '../../core/endpoint.js';
import { selfOrAdmin } from '../../policies/accounts/user-defaults.js';
import { admits } from '../../policies/permissions/permission.js';
import type { Model } from '../../store/model.js';
import { groupBy, perObject, remember } from '../../util/collections.js';
import { allEndpointsOf, isSingleton } from '../mapping/model-endpoints.js';
import { isNestedRoute, pathLookupsOf } from '../mapping/path-lookups.js';
import { narrowsQuery } from '../mapping/route-subtype.js';
import { findsOwnRow, modelViewSetOf, overridesStep } from '../mapping/viewset-settings.js';
import { verbOf, type Verb } from '../mapping/write-verbs.js';
import { writeModeOf } from '../writes/write-mode.js';
import { isSelfNested } from './parent-rows.js';
import { standInFor, standInWith } from './probe.js';
import { knowsField } from './shown-fields.js';

export interface OwnRoutes {
  /** A caller may do what any one of these routes would let them do. None: no operation says. */
  readonly by: Readonly<Record<Verb, readonly Endpoint[]>>;
  /** The verbs that have an operation. The others borrow the policies of another verb's. */
  readonly offered: ReadonlySet<Verb>;
}

/** Whose policies stand in for a verb that has no operation, the likeliest first. */
const NEAREST: Record<Verb, readonly Verb[]> = {
  read: [],
  create: ['read', 'update', 'destroy'],
  update: ['destroy', 'read', 'create'],
  destroy: ['update', 'read', 'create'],
};

/** Whether the route can refuse a caller who meets its `security`. */
export const hasOwnLimits = (route: Endpoint): boolean =>
  route.guards.permit !== undefined || narrowsQuery(route) || findsOwnRow(route);

/** Whether every user who signs in passes the route's `security` and request checks. */
export const takesAnyUser = ({ operation, guards }: Endpoint): boolean =>
  (operation.security.length === 0 ||
    operation.security.some((one) => Object.values(one).flat().length === 0)) &&
  guards.permissions.every((each) => admits(each, 'users', operation.method));

/**
 * Whether a route with no limits shows that the rows are open. A handler may check in its own way,
 * and `/shared/{token}` is open only to those who know the token, unless a list gives it out.
 */
function isKnownOpen(route: Endpoint): boolean {
  const hasOwnHandler = [route.action, 'before'].some((step) => overridesStep(route, step));
  if (!modelViewSetOf(route) || hasOwnHandler) return false;
  const lookup = pathLookupsOf(route).lookups.at(-1);
  const isListed = siblingsOf(route).some(({ action, handler }) => action === 'list' && handler);
  return !lookup || lookup.field === route.model!.key || isListed;
}

/** A `retrieve` counts before a `list`, and a route that says who may use it before one that is silent. */
function mostTelling(routes: readonly Endpoint[]): readonly Endpoint[] {
  const retrieves = routes.filter(({ action }) => action === 'retrieve');
  const direct = retrieves.length > 0 ? retrieves : routes;
  const telling = direct.filter((route) => hasOwnLimits(route) || isKnownOpen(route));
  return telling.length > 0 ? telling : direct;
}

/** A nested route that has a rule about rows of its own, and that every row is under. */
function standsAlone(route: Endpoint): boolean {
  const { up } = pathLookupsOf(route).parents.at(-1)!;
  const hasRule = setsPermissions(route) && route.guards.hasObjectPermissions;
  return hasRule && up?.kind === 'key' && !up.nullable;
}

/** Other nested routes count only where there is no plain one. `/me` comes last. */
function bestOf(all: readonly Endpoint[]): Endpoint[] {
  const general = all.filter((route) => !isSingleton(route));
  const plain = general.filter((route) => !isNestedRoute(route));
  const nested = general.filter(
    (route) => isNestedRoute(route) && (plain.length === 0 || standsAlone(route)),
  );
  // The routes within a tree say nothing of its roots.
  const groups = [
    plain,
    nested.filter((route) => !isSelfNested(route)),
    nested.filter(isSelfNested),
  ];
  return [...groups.flatMap(mostTelling), ...all.filter(isSingleton)];
}

function findOwnRoutes(from: Endpoint, model: Model): OwnRoutes {
  // A document that is served under several versions has the same operation in each.
  const distinct = [...groupBy(allEndpointsOf(from, model), ({ operation }) => operation).values()];
  const byVerb = groupBy(
    distinct.map(([first]) => first!),
    verbOf,
  );
  const stated = (verb: Verb): Endpoint[] => bestOf(byVerb.get(verb) ?? []);
  const isUser = model === from.runtime.policies.userModel?.model;
  const offered = new Set<Verb>();

  const routesFor = (verb: Verb): Endpoint[] => {
    let routes = stated(verb);
    if (isUser && (verb === 'update' || verb === 'destroy')) {
      routes = routes.filter((route) => modelViewSetOf(route) ?? hasOwnLimits(route));
      if (routes.every(isSingleton)) {
        routes.push(standInWith([selfOrAdmin(model)], from, model, verb));
      }
    }
    if (routes.length > 0) {
      offered.add(verb);
      return routes;
    }
    const templates = NEAREST[verb].map(stated).find(({ length }) => length > 0) ?? [];
    return templates.map((template) => standInFor(template, verb));
  };
  const by = {
    read: routesFor('read'),
    create: routesFor('create'),
    update: routesFor('update'),
    destroy: routesFor('destroy'),
  };
  return { by, offered };
}

const routesInSite = perObject<Site, Map<Model, OwnRoutes>>(() => new Map());

/** The routes of every mount and version, with those of the asking endpoint's own first. */
export function ownRoutesOf(from: Endpoint, model: Model): OwnRoutes {
  return remember(routesInSite(from.site), model, () => findOwnRoutes(from, model));
}

/** The fields that a route's request may write. Undefined where it says nothing of that. */
export const fieldsWrittenAt = perEndpoint((route): ReadonlySet<string> | undefined => {
  const plan = route.handler && route.operation.body && writeModeOf(route)?.plan;
  return plan && new Set(plan.inputs.map(({ field }) => field.name));
});

/** A route says nothing of a field that only another version's model has. */
export const mayWrite = (route: Endpoint, field: string): boolean =>
  (fieldsWrittenAt(route)?.has(field) ?? true) || !knowsField(route, field);
