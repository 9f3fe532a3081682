// What a nested route takes from the model's plain route, so that it is no way around that one.
import { perEndpoint, policiesOf, setsPermissions, type Endpoint } from '../../core/endpoint.js';
import type { Policies } from '../../policies/contracts.js';
import { allEndpointsOf, isSingleton } from '../mapping/model-endpoints.js';
import { isNestedRoute } from '../mapping/path-lookups.js';
import { MODEL_ACTIONS, modelViewSetOf } from '../mapping/viewset-settings.js';
import { isMemberRoute, verbOf } from '../mapping/write-verbs.js';

/** For a nested route: the route to the same rows that has no parent, by the nearest action. */
export const plainRouteOf = perEndpoint((endpoint): Endpoint | undefined => {
  const { model, action, handler } = endpoint;
  if (!handler || !modelViewSetOf(endpoint) || !isNestedRoute(endpoint)) return undefined;
  // Changing members is governed by the parent's permissions.
  if (isMemberRoute(endpoint)) return undefined;
  const plain = allEndpointsOf(endpoint, model!).filter(
    (other) => !isNestedRoute(other) && !isSingleton(other),
  );
  const ordered = [action, ...MODEL_ACTIONS].flatMap((each) =>
    plain.filter((other) => other.action === each),
  );
  return ordered.find((other) => verbOf(other) === verbOf(endpoint)) ?? ordered[0];
});

export function inheritedPolicies(endpoint: Endpoint): readonly Policies[] {
  const plain = plainRouteOf(endpoint);
  if (!plain || plain.viewset === endpoint.viewset) return [];
  const isSameWrite = verbOf(plain) === verbOf(endpoint) && verbOf(plain) !== 'read';
  const own = policiesOf(plain.viewset, endpoint.action);
  const isStated = own.some((each) => each !== plain.viewset);
  return isSameWrite && !isStated ? policiesOf(plain.viewset, plain.action) : own;
}

/** The plain route whose `getQuery`, `only` and `exclude` hold here. Own permissions turn that off. */
export function inheritedRouteOf(endpoint: Endpoint): Endpoint | undefined {
  const plain = setsPermissions(endpoint) ? undefined : plainRouteOf(endpoint);
  return plain?.viewset === endpoint.viewset ? undefined : plain;
}

/** Whether the operation has a `security` of its own, and not just the document's. */
export const statesSecurity = ({ operation, api }: Endpoint): boolean =>
  operation.security !== api.security;
