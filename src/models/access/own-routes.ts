// Picks the operations that speak for a model: those by which a client reaches its rows directly.
import { endpointsIn, siblingsOf, type Endpoint, type Site } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import type { Schema } from '../../document/json-schema.js';
import { selfOrAdmin } from '../../policies/accounts/user-defaults.js';
import { admits } from '../../policies/permissions/permission.js';
import { hasOwnUnique, isRelation, type Model, type Relation } from '../../store/model.js';
import { groupBy, perObject, remember } from '../../util/collections.js';
import { allEndpointsOf, isSingleton } from '../mapping/model-endpoints.js';
import { isNestedRoute, pathLookupsOf } from '../mapping/path-lookups.js';
import {
  findsOwnRow,
  isReadAction,
  modelViewSetOf,
  overridesStep,
} from '../mapping/viewset-settings.js';
import { writeVerbOf } from '../mapping/write-verbs.js';
import { writeModeOf } from '../writes/write-mode.js';
import type { WritePlan } from '../writes/write-plan.js';
import { standInFor, standInWith, type Verb } from './probe.js';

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

export function verbOf(endpoint: Endpoint): Verb | undefined {
  if (isReadAction(endpoint.action)) return 'read';
  const verb = writeVerbOf(endpoint);
  return verb === 'create' || verb === 'update' || verb === 'destroy' ? verb : undefined;
}

/** Whether the route can refuse a caller who meets its `security`. */
export const hasOwnLimits = (route: Endpoint): boolean =>
  route.guards.permit !== undefined || overridesStep(route, 'getQuery') || findsOwnRow(route);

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

/** Plain routes count before nested ones, and a `retrieve` before a `list`. `/me` comes last. */
function bestOf(all: readonly Endpoint[]): Endpoint[] {
  const general = all.filter((route) => !isSingleton(route));
  const plain = general.filter((route) => !isNestedRoute(route));
  const nearest = plain.length > 0 ? plain : general;
  const retrieves = nearest.filter(({ action }) => action === 'retrieve');
  const direct = retrieves.length > 0 ? retrieves : nearest;
  const telling = direct.filter((route) => hasOwnLimits(route) || isKnownOpen(route));
  return [...(telling.length > 0 ? telling : direct), ...all.filter(isSingleton)];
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

/** Whether the related rows are parts of this one, which a nested object may change. */
export const areParts = (relation: Relation): boolean =>
  relation.kind === 'reverse' || hasOwnUnique(relation);

/** The relations through which some operation writes rows as nested parts of another. */
export const partRelationsOf = perObject(({ sites }: Runtime): readonly Relation[] => {
  const seen = new Set<Schema>();
  const found = new Set<Relation>();
  const search = ({ inputs }: WritePlan): void => {
    for (const { field, schema, nested } of inputs) {
      if (!nested || !isRelation(field) || (seen.has(schema) && found.has(field))) continue;
      seen.add(schema);
      found.add(field);
      search(nested());
    }
  };
  for (const endpoint of endpointsIn(sites)) {
    const mode = endpoint.handler && endpoint.operation.body && writeModeOf(endpoint);
    if (mode) search(mode.plan);
  }
  return [...found].filter(areParts);
});
