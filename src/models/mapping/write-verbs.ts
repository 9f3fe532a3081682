import type { Endpoint } from '../../core/endpoint.js';
import { isMembership, pathLookupsOf } from './path-lookups.js';
import { isReadAction, modelViewSetOf } from './viewset-settings.js';

/** What a standard action does on its route. The last three change only who is a member. */
export type WriteVerb = 'create' | 'update' | 'destroy' | 'add' | 'remove' | 'set';

export const changesMembers = (mode: { readonly verb: WriteVerb } | undefined): boolean =>
  mode !== undefined && ['add', 'remove', 'set'].includes(mode.verb);

const VERBS = new Map<string, WriteVerb>([
  ['create', 'create'],
  ['bulkCreate', 'create'],
  ['update', 'update'],
  ['partialUpdate', 'update'],
  ['bulkUpdate', 'update'],
  ['bulkPartialUpdate', 'update'],
  ['destroy', 'destroy'],
  ['bulkDestroy', 'destroy'],
  ['add', 'add'],
  ['remove', 'remove'],
]);

/** Undefined unless the action is a standard one that writes. */
export function writeVerbOf(endpoint: Endpoint, action = endpoint.action): WriteVerb | undefined {
  const verb = VERBS.get(action);
  if (!verb) return undefined;
  const route = pathLookupsOf(endpoint);
  if (route.parents.length === 0 && verb === 'add') return 'create';
  if (route.parents.length === 0 && verb === 'remove') return 'destroy';
  if (!isMembership(route)) return verb;
  if (verb === 'create') return 'add';
  if (verb === 'destroy') return 'remove';
  if (verb !== 'update' || endpoint.operation.method === 'PATCH') return verb;
  return !route.single ? 'set' : endpoint.operation.body ? verb : 'add';
}

/** Whether the endpoint is a standard action that adds, removes or sets the members of a parent. */
export function isMemberRoute(endpoint: Endpoint): boolean {
  const verb = modelViewSetOf(endpoint) && writeVerbOf(endpoint);
  return verb !== undefined && changesMembers({ verb });
}

/** What an operation does to the rows of its own model. */
export type Verb = 'read' | 'create' | 'update' | 'destroy';

export function verbOf(endpoint: Endpoint): Verb | undefined {
  if (isReadAction(endpoint.action)) return 'read';
  const verb = writeVerbOf(endpoint);
  return verb === 'create' || verb === 'update' || verb === 'destroy' ? verb : undefined;
}
