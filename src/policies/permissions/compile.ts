// Turns an operation's list of permissions into the questions that can be asked of it.
import type { Row } from '../../document/register.js';
import { PermissionError } from '../../http/errors.js';
import type { Model } from '../../store/model.js';
import { andThen, type Awaitable } from '../../util/values.js';
import { notAuthenticated } from '../authentication/requirements.js';
import type { Context } from '../context.js';
import type { GuardTarget, PermissionGuards } from '../contracts.js';
import {
  admits,
  evaluatePermission,
  leavesOf,
  rowConditionOf,
  type Permission,
} from './permission.js';

/** `canSignIn` says whether credentials could change an anonymous caller's answer. */
export function compilePermissions(
  listed: readonly Permission[],
  { operation: { method }, model }: GuardTarget,
  canSignIn: boolean,
  userModel: Model | undefined,
): PermissionGuards {
  const permissions = listed.filter((permission) => !admits(permission, 'anyone', method));
  const aboutRows = leavesOf(permissions).filter(
    (leaf) => typeof leaf.hasObjectPermission === 'function',
  );
  const owners = aboutRows.flatMap(({ ownerPath }) => {
    const field = model?.fields.get(ownerPath?.split('__')[0] ?? '');
    // In `isOwner('username')` on a user, the field says who the row is, not where it is.
    if (!field || (model === userModel && field.kind === 'column')) return [];
    return field.kind === 'source' ? field.path[0]! : field;
  });

  const firstRefusing = (ctx: Context, row?: Row, index = 0): Awaitable<Permission | undefined> => {
    const permission = permissions[index];
    if (!permission) return undefined;
    return andThen(evaluatePermission(permission, ctx, row), (verdict) =>
      verdict === false ? permission : firstRefusing(ctx, row, index + 1),
    );
  };

  const check = (ctx: Context, row?: Row): Awaitable<void> =>
    andThen(firstRefusing(ctx, row), (permission) => {
      if (!permission) return;
      if (canSignIn && !ctx.auth) throw notAuthenticated();
      throw new PermissionError(permission.message, permission.code);
    });

  const all: Permission = { combines: { operator: 'and', parts: permissions } };
  return {
    permit: permissions.length > 0 ? (ctx) => check(ctx) : undefined,
    checkObject: check,
    allows: (ctx, row) => andThen(firstRefusing(ctx, row), (refusing) => !refusing),
    hasObjectPermissions: aboutRows.length > 0,
    rowCondition: (ctx, unknown) => rowConditionOf(all, ctx, model!, unknown),
    fitsSql: aboutRows.every((leaf) => leaf.rows !== undefined || admits(leaf, 'anyone', method)),
    ownerFields: new Set(owners),
  };
}
