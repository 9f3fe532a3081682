import type { Row } from '../../document/register.js';
import { PermissionError } from '../../http/errors.js';
import { andThen, type Awaitable } from '../../util/values.js';
import { notAuthenticated } from '../authentication/requirements.js';
import type { Context } from '../context.js';
import type { Guards } from '../contracts.js';
import {
  admits,
  evaluatePermission,
  leavesOf,
  listConditions,
  type Permission,
} from './permission.js';

type PermissionGuards = Pick<
  Guards,
  'permit' | 'hasObjectPermissions' | 'checkObject' | 'narrow'
> & {
  /** The first permission that refuses. */
  readonly firstRefusing: (ctx: Context, row?: Row) => Awaitable<Permission | undefined>;
};

/** `canSignIn` says whether credentials could change an anonymous caller's answer. */
export function compilePermissions(
  listed: readonly Permission[],
  method: string,
  canSignIn: boolean,
): PermissionGuards {
  const permissions = listed.filter((permission) => !admits(permission, 'anyone', method));
  const leaves = leavesOf(permissions);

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

  const narrow: Guards['narrow'] = async (ctx, query) => {
    const alternatives = await listConditions(
      { combines: { operator: 'and', parts: permissions } },
      ctx,
    );
    const takesAll = alternatives.some((conditions) => Object.keys(conditions).length === 0);
    return takesAll ? query : query.whereAny(alternatives);
  };

  return {
    firstRefusing,
    permit: permissions.length > 0 ? (ctx) => check(ctx) : undefined,
    checkObject: check,
    hasObjectPermissions: leaves.some((leaf) => leaf.hasObjectPermission !== undefined),
    narrow: leaves.some((leaf) => leaf.rows !== undefined) ? narrow : undefined,
  };
}
