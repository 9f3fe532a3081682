import type { Endpoint } from '../../core/endpoint.js';
import type { SecurityRequirement } from '../../document/api.js';

// An endpoint's handler and security, as the commands print them.

export function handlerOf({ handler, viewset, group, action, operation }: Endpoint): string | null {
  if (!handler) return null;
  // A plain function's action is the whole operationId, and the viewset has no such method.
  if (!viewset || (action === operation.id && !(action in viewset))) return 'function';
  const { name } = viewset.constructor;
  const isNamed = name && name !== 'Object' && !/^_?default$/.test(name);
  return `${isNamed ? name : group}.${action}`;
}

export function describeSecurity(requirements: readonly SecurityRequirement[]): string {
  const ways = requirements.map((requirement) =>
    Object.entries(requirement)
      .map(([scheme, scopes]) => (scopes.length > 0 ? `${scheme}(${scopes.join(' ')})` : scheme))
      .join(' + '),
  );
  return ways.map((way) => way || 'anonymous').join(' | ') || 'public';
}
