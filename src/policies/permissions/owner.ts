import type { Row, User } from '../../document/register.js';
import { isRelation, modelOfRow, type Model } from '../../store/model.js';
import { didYouMean } from '../../util/suggest.js';
import type { Awaitable } from '../../util/values.js';
import { userKeyOf } from '../accounts/identity.js';
import type { Context } from '../context.js';
import { isSafe } from '../methods.js';
import type { Permission } from './permission.js';

/** What the field holds in a user's rows: their key or, in their own model, their own value. */
function ownerValueOf(user: User, model: string | undefined, path: string): unknown {
  const own = modelOfRow(user);
  const isOwnColumn = own?.name === model && own?.fields.get(path)?.kind === 'column';
  return (isOwnColumn ? user[path] : userKeyOf(user)) ?? undefined;
}

function owns(ctx: Context, row: Row, path: string): Awaitable<boolean> {
  const model = modelOfRow(row);
  const mark = ctx.user && ownerValueOf(ctx.user, model?.name, path);
  if (mark === undefined) return false;
  if (!model?.key || Object.hasOwn(row, path)) return row[path] === mark;
  if (whyNoOwner(model, path) !== undefined) return false;
  const query = ctx.db.query(model.name).unscoped();
  return query
    .where({ [model.key.name]: row[model.key.name] })
    .where({ [path]: mark })
    .exists();
}

function whyNoOwner(model: Model, path: string): string | undefined {
  let current: Model | undefined = model;
  for (const step of path.split('__')) {
    const field: ReturnType<Model['fields']['get']> = current?.fields.get(step);
    if (!field) {
      return `${model.name} has no "${path}".${didYouMean(step, current?.fields.keys() ?? [])}`;
    }
    current = isRelation(field) ? field.target : undefined;
  }
  return undefined;
}

function ownership(path: string, exempt: (method: string) => boolean): Permission {
  return {
    hasPermission: (ctx) => exempt(ctx.operation.method) || ctx.user !== undefined,
    hasObjectPermission: (ctx, row) => exempt(ctx.operation.method) || owns(ctx, row, path),
    message: 'Only the owner may do this.',
    audience: (method) => (exempt(method) ? 'anyone' : 'users'),
    ownerPath: path,
    whyUnfit: (model) => whyNoOwner(model, path),
  };
}

/**
 * Only the user whom `field` names may read or change a row, and lists hold only their rows.
 * `field` may be a path, as in `project__owner`, or a to-many relation, as in `members`.
 */
export function isOwner(field = 'owner'): Permission {
  return {
    ...ownership(field, () => false),
    rows(ctx) {
      const mark = ctx.user && ownerValueOf(ctx.user, ctx.model, field);
      return { [`${field}__in`]: mark === undefined ? [] : [mark] };
    },
  };
}

/** Anyone may read a row, and only the user whom `field` names may change it. */
export function isOwnerOrReadOnly(field = 'owner'): Permission {
  return ownership(field, isSafe);
}
