import { CHECKS_ITSELF } from '../../binding/auth-viewset.js';
import type { Endpoint } from '../../core/endpoint.js';
import type { SecurityRequirement } from '../../document/api.js';
import { fieldRuleOf } from '../../models/access/field-rules.js';
import { inheritedRouteOf } from '../../models/access/plain-route.js';
import { pathLookupsOf } from '../../models/mapping/path-lookups.js';
import { findsOwnRow, overridesStep } from '../../models/mapping/viewset-settings.js';
import { verbOf } from '../../models/mapping/write-verbs.js';
import type { Permission } from '../../policies/permissions/permission.js';
import {
  allowAny,
  isAdmin,
  isAuthenticated,
  isAuthenticatedOrReadOnly,
} from '../../policies/permissions/standard.js';

// What guards an operation, in words.

const STANDARD = new Map<Permission, string>(
  Object.entries({ allowAny, isAuthenticated, isAuthenticatedOrReadOnly, isAdmin }).map(
    ([name, permission]) => [permission, name],
  ),
);

function describePermission(permission: Permission): string {
  const { combines, ownerPath, isPerModel, message } = permission;
  if (STANDARD.has(permission)) return STANDARD.get(permission)!;
  if (ownerPath !== undefined) {
    return `isOwner${'rows' in permission ? '' : 'OrReadOnly'}('${ownerPath}')`;
  }
  if (isPerModel) return 'hasModelRights()';
  if (message !== undefined) return JSON.stringify(message);
  if (combines) return `${combines.operator}(${combines.parts.map(describePermission).join(', ')})`;
  const { name } = permission.constructor as { name?: string };
  if (name && name !== 'Object') return name;
  return `your own ${permission.hasObjectPermission ? 'check of each row' : 'check'}`;
}

export interface GuardsExplanation {
  readonly security: readonly SecurityRequirement[];
  readonly permissions: readonly string[];
  readonly throttled: boolean;
  /** What else keeps rows or fields from the caller. */
  readonly rows: readonly string[];
}

export function explainGuards(endpoint: Endpoint): GuardsExplanation {
  const { operation, guards, model, runtime } = endpoint;
  const plain = inheritedRouteOf(endpoint);
  const ruled = [...(model?.fields.keys() ?? [])].filter((name) =>
    fieldRuleOf(endpoint, model!, name),
  );
  const rows = [
    model &&
      Object.hasOwn(runtime.options.rowScopes ?? {}, model.name) &&
      `rowScopes.${model.name}`,
    verbOf(endpoint) !== 'create' && overridesStep(endpoint, 'getQuery') && 'getQuery()',
    findsOwnRow(endpoint) && 'getObject()',
    plain && `the rules of ${plain.operation.id}`,
    ...pathLookupsOf(endpoint).parents.map(
      (parent) => `the right to read the ${parent.model.name}`,
    ),
    ruled.length > 0 && `permissions of the fields ${ruled.join(', ')}`,
  ];
  return {
    security: operation.security,
    permissions: guards.allPermissions
      .filter((each) => each !== CHECKS_ITSELF)
      .map(describePermission),
    throttled: guards.throttle !== undefined,
    rows: rows.filter((each) => typeof each === 'string'),
  };
}
