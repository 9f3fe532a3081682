import { types } from 'node:util';
import type { Where } from '../../store/database.js';
import type { Caller, RowScope } from '../../store/store.js';
import { didYouMean } from '../../util/suggest.js';
import { isRecord } from '../../util/values.js';
import type { Context } from '../context.js';
import type { PolicyOptions, PolicySetup } from '../contracts.js';

/** False for `{ owner: ctx.user?.id }` where the caller is anonymous. */
function isComplete(conditions: unknown, model: string): conditions is Where {
  // A promise, a query or a Map has no conditions of its own, and would let every row through.
  if (
    isRecord(conditions) &&
    !Object.getPrototypeOf(Object.getPrototypeOf(conditions) ?? Object.prototype)
  ) {
    return !Object.values(conditions).includes(undefined);
  }
  throw new TypeError(
    `The row scope of ${model} must give conditions, true or false, and cannot be async.`,
  );
}

/** Anything doubtful gives no rows or an error, never every row. */
function checked(scope: unknown, model: string): RowScope {
  if (typeof scope === 'boolean') return scope;
  if (scope === undefined || scope === null) return false;
  if (!Array.isArray(scope)) return isComplete(scope, model) && scope;
  return scope.filter((conditions) => isComplete(conditions, model));
}

/** Gives the store's view of who is calling. */
export function compileCaller(
  rowScopes: NonNullable<PolicyOptions['rowScopes']>,
  { catalog, diagnostics }: PolicySetup,
): (ctx: Context) => Caller {
  const scopes = new Map(Object.entries(rowScopes));
  for (const [name, scope] of scopes) {
    if (catalog.has(name) && typeof scope === 'function' && !types.isAsyncFunction(scope)) continue;
    diagnostics.error('row_scope_invalid', {
      message: catalog.has(name)
        ? `The row scope of ${name} is not a synchronous function.`
        : `"rowScopes" names "${name}", which is not a model.${didYouMean(name, catalog.keys())}`,
      fix: 'Write rowScopes as { Model: (ctx) => conditions }, for schemas that have "x-model".',
    });
  }
  return (ctx) => ({
    user: () => ctx.user,
    scope({ name }) {
      const scope = scopes.get(name);
      return scope ? checked(scope(ctx), name) : true;
    },
  });
}
