// What protects the user model where the app's own permissions say nothing.
import type { User } from '../../document/register.js';
import { modelOfRow, type ColumnField, type Model } from '../../store/model.js';
import { foldName } from '../../util/case.js';
import { watchReads } from '../../util/watch-reads.js';
import type { Context } from '../context.js';
import { or } from '../permissions/combine.js';
import { leavesOf, type Permission } from '../permissions/permission.js';
import { isAdmin } from '../permissions/standard.js';
import { userKeyOf } from './identity.js';
import { FLAG_NAMES, type UserFlag, type UserModel, type UserOptions } from './user-model.js';

export function selfOrAdmin({ name, key }: Model): Permission {
  const ownKey = ({ user }: Context): unknown =>
    user && (modelOfRow(user)?.name ?? name) === name ? userKeyOf(user) : undefined;
  const isSelf: Permission = {
    hasObjectPermission: (ctx, row) => row[key!.name] === ownKey(ctx),
    rows: (ctx) => ownKey(ctx) !== undefined && { [key!.name]: ownKey(ctx) },
  };
  return { ...or(isAdmin, isSelf), message: 'Only that user or an admin may do this.' };
}

/**
 * Whether permissions say who may change other users. `isAuthenticated` does not, nor does a list
 * for the whole app, unless it goes by the model.
 */
export function sayWhoChangesUsers(
  permissions: readonly Permission[],
  isAppWide: boolean,
): boolean {
  const leaves = leavesOf(permissions);
  if (isAppWide) return leaves.some(({ isPerModel }) => isPerModel);
  const onlyAsksForUser = (leaf: Permission): boolean =>
    !leaf.hasObjectPermission && leaf.audience?.('PATCH') === 'users';
  return leaves.length === 0 || !leaves.every(onlyAsksForUser);
}

/** Calls a function of the user with an empty one, to learn which stored fields it reads. */
export function userFieldsReadBy(
  model: Model,
  run: (user: User, ctx: Context) => unknown,
): string[] {
  const { watched: user, read } = watchReads({});
  const ctx = { user, auth: { scopes: [] }, params: {}, query: {}, headers: {}, state: {} };
  try {
    Promise.resolve(run(user, ctx as unknown as Context)).catch(() => undefined);
  } catch {
    // What it read before it failed is still known.
  }
  return model.stored.map(({ name }) => name).filter((name) => read.has(name));
}

/** The fields that say what a user may do, also where a function such as `users.admin` reads them. */
export function privilegedFieldsOf(users: UserModel, options: UserOptions): string[] {
  const { model, identifiers } = users;
  const names = (Object.keys(FLAG_NAMES) as UserFlag[]).flatMap((flag) => {
    const chosen = options[flag];
    if (typeof chosen !== 'function') return users[flag] ?? [];
    // Users must be able to give these to sign up.
    const isIdentity = (name: string): boolean =>
      name === model.key!.name || identifiers.includes(name);
    return userFieldsReadBy(model, chosen).filter((name) => !isIdentity(name));
  });
  return [...new Set(names)];
}

/** The unique e-mail addresses, in which case makes no difference. */
export function emailFieldsOf({ model, identifiers }: UserModel): ColumnField[] {
  return identifiers
    .map((name) => model.fields.get(name) as ColumnField)
    .filter(
      ({ name, format }) => /email$/.test(format ?? '') || /^email(address)?$/.test(foldName(name)),
    );
}
