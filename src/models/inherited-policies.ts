import { policiesOf, type Endpoint } from '../core/endpoint.js';
import type { Policies } from '../policies/contracts.js';
import { endpointsFor } from './mapping/model-endpoints.js';
import { isNestedRoute } from './mapping/path-lookups.js';
import { MODEL_ACTIONS, modelViewSetOf } from './mapping/viewset-settings.js';
import { changesMembers, writeModeOf } from './writes/write-mode.js';

/** The policies of the model's plain route, which a nested route must not be a way around. */
export function inheritedPolicies(endpoint: Endpoint): readonly Policies[] {
  const { model, action, handler, viewset } = endpoint;
  if (!handler || !modelViewSetOf(endpoint) || !isNestedRoute(endpoint)) return [];
  // Who is a member is a fact about the parent, whose permissions decide it.
  if (changesMembers(writeModeOf(endpoint))) return [];
  const routes = endpointsFor(endpoint, model!, [action, ...MODEL_ACTIONS]);
  const plain = routes.find((other) => !isNestedRoute(other));
  return plain && plain.viewset !== viewset ? policiesOf(plain.viewset, action) : [];
}
