import type { ModelName } from '../../document/register.js';
import { andThen } from '../../util/values.js';
import type { Context } from '../context.js';
import { isSafe } from '../methods.js';
import { servicesOf } from '../services.js';
import type { Permission } from './permission.js';

/** Asks for nothing beyond the document's `security`. */
export const allowAny: Permission = {
  hasPermission: () => true,
  audience: () => 'anyone',
};

export const isAuthenticated: Permission = {
  hasPermission: (ctx) => ctx.user !== undefined,
  audience: () => 'users',
};

export const isAuthenticatedOrReadOnly: Permission = {
  hasPermission: (ctx) => ctx.user !== undefined || isSafe(ctx.operation.method),
  audience: (method) => (isSafe(method) ? 'anyone' : 'users'),
};

export const isAdmin: Permission = {
  hasPermission: (ctx) => ctx.user !== undefined && servicesOf(ctx).userFlags.isAdmin(ctx.user),
  message: 'Only an admin may do this.',
};

/** The credentials must carry all of these scopes. */
export function hasScopes(...scopes: [string, ...string[]]): Permission {
  return {
    hasPermission: ({ auth }) => scopes.every((scope) => auth?.scopes.includes(scope)),
    message: `This needs the scopes ${scopes.join(', ')}.`,
  };
}

function verbOf({ operation: { method }, detail }: Context): string {
  if (isSafe(method)) return 'view';
  if (method === 'DELETE') return 'delete';
  return method === 'POST' && !detail ? 'add' : 'change';
}

/**
 * The user must be an admin, or hold the right for this kind of request: `Snippet.view`, `.add`,
 * `.change` or `.delete`. Name the model where it is not the operation's own.
 */
export function hasModelRights(model?: ModelName): Permission {
  return {
    isPerModel: true,
    hasPermission(ctx) {
      const { user } = ctx;
      const { userFlags } = servicesOf(ctx);
      const name = model ?? ctx.model;
      if (!user) return false;
      if (userFlags.isAdmin(user)) return true;
      if (name === undefined) return false;
      return andThen(userFlags.list('rights', user, ctx), (rights) =>
        rights.includes(`${name}.${verbOf(ctx)}`),
      );
    },
  };
}
