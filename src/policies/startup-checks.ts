import type { Diagnostics } from '../document/diagnostics.js';
import type { Schema } from '../document/json-schema.js';
import { isReadOnly, keyword, outline } from '../schema/outline.js';
import { isRelation, type Model } from '../store/model.js';
import type { UserModel } from './accounts/user-model.js';
import type { GuardTarget } from './contracts.js';
import { isSafe } from './methods.js';
import { admits, leavesOf, type Permission } from './permissions/permission.js';
import type { Throttle } from './throttling/throttle.js';

const isPermission = (value: Permission | undefined): boolean =>
  typeof value?.hasPermission === 'function' || typeof value?.hasObjectPermission === 'function';

/** Untyped code can list anything, and a rule that is skipped would leave the operation open. */
export function areWellFormed(
  permissions: readonly Permission[],
  throttles: readonly Throttle[],
  { label }: GuardTarget,
  diagnostics: Diagnostics,
): boolean {
  const isList: (value: unknown) => boolean = Array.isArray;
  if (!isList(permissions) || !leavesOf(permissions).every(isPermission)) {
    diagnostics.error('permission_invalid', {
      message: `The permissions of ${label} are not a list of permissions.`,
      fix: 'List objects with hasPermission or hasObjectPermission, and call a factory, as in isOwner().',
    });
    return false;
  }
  if (!isList(throttles) || !throttles.every((each) => typeof each?.wait === 'function')) {
    diagnostics.error('throttle_invalid', {
      message: `The throttles of ${label} are not a list of throttles.`,
      fix: 'List throttle({ rate: "60/min" }), or objects with a wait method.',
    });
    return false;
  }
  return true;
}

/** Warns of permissions that are sure to refuse everyone, or that nothing will ask. */
export function checkPermissions(
  permissions: readonly Permission[],
  { operation, label, model, chain }: GuardTarget,
  diagnostics: Diagnostics,
): void {
  const { method, security } = operation;
  const needsUser = (each: Permission): boolean =>
    admits(each, 'users', method) && !admits(each, 'anyone', method);
  if (security.every((one) => Object.keys(one).length === 0) && permissions.some(needsUser)) {
    diagnostics.warn('permission_without_security', {
      message: `${label} needs a user, but its operation has no "security", so no credentials are read.`,
      fix: 'Give the operation "security", or give the action the permission allowAny.',
      at: operation,
    });
  }
  const judgesRows = (leaf: Permission): boolean =>
    leaf.hasObjectPermission !== undefined && !admits(leaf, 'anyone', method);
  const isOwn = chain.some((level) => level.permissions === permissions);
  if (!model && isOwn && leavesOf(permissions).some(judgesRows)) {
    diagnostics.warn('permission_without_model', {
      message: `${label} has no model, so its object permissions are never asked about a row.`,
      fix: 'Check the object in the handler and throw a PermissionError, or use a ModelViewSet.',
      at: operation,
    });
  }
  for (const leaf of leavesOf(permissions)) {
    const misfit = model && !admits(leaf, 'anyone', method) && leaf.whyUnfit?.(model);
    if (!misfit) continue;
    diagnostics.warn('owner_field_unknown', {
      message: `${label} can find no owner: ${misfit}`,
      fix: 'Name the field that holds the owner, or give this action permissions of its own.',
      at: operation,
    });
  }
}

/** The fields of the user model that an ordinary caller should not be able to write. */
interface UserFields {
  readonly model: Model;
  readonly names: readonly unknown[];
}

/** Those of these fields that a body of this schema can write, nested writes included. */
function writableUserFields(
  schema: Schema,
  model: Model,
  users: UserFields,
  seen: Set<Schema>,
): string[] {
  if (seen.has(schema)) return [];
  seen.add(schema);
  const { items, unions, properties } = outline(schema);
  const inner = [items ?? [], ...unions].flat();
  const found = inner.flatMap((part) => writableUserFields(part, model, users, seen));
  const userFlags = model === users.model ? users.names : [];
  for (const [name, property] of properties) {
    const field = model.fields.get(name) ?? model.fields.get(String(keyword(property, 'x-source')));
    if (isReadOnly(property)) continue;
    if (field && userFlags.includes(field.name)) {
      found.push(field.name);
    } else if (!field) {
      found.push(...writableUserFields(property, model, users, seen));
    } else if (isRelation(field)) {
      found.push(...writableUserFields(property, field.target, users, seen));
    }
  }
  return found;
}

/** Warns where any user, or anyone, could make themselves an admin or take another's account. */
export function checkPrivileges(
  permissions: readonly Permission[],
  { operation, label, model, writes }: GuardTarget,
  users: UserModel & { readonly hasRowScope: boolean },
  diagnostics: Diagnostics,
): void {
  const { method, path, security, body } = operation;
  if (!model || !body || isSafe(method)) return;
  const needsScope = security.length > 0 && security.every((one) => Object.values(one).flat()[0]);
  if (needsScope || !permissions.every((each) => admits(each, 'users', method))) return;
  const changesAnyone =
    method !== 'POST' &&
    path.includes('{') &&
    !users.hasRowScope &&
    !leavesOf(permissions).some((leaf) => leaf.hasObjectPermission !== undefined);
  const { admin, active, scopes, rights, password } = users;
  const userFlags = {
    model: users.model,
    // The standard actions guard the flags, and any nested user, by themselves.
    names: writes
      ? [changesAnyone && model === users.model && password]
      : [admin, active, scopes, rights, changesAnyone && password],
  };
  const seen = new Set<Schema>();
  const fields = body.content.flatMap(({ schema }) =>
    schema ? writableUserFields(schema, model, userFlags, seen) : [],
  );
  if (fields.length === 0) return;
  const names = [...new Set(fields)].map((name) => `"${name}"`).join(', ');
  diagnostics.warn('privilege_writable', {
    message: `${label} lets callers who are not admins set ${names} of ${users.model.name}.`,
    fix: 'Make the property "readOnly: true" in this request, or give the action the permission isAdmin. For a password, isOwner("id") is enough.',
    at: operation,
  });
}
