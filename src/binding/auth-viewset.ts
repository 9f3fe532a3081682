import { ViewSet } from '../core/viewset.js';
import type { Operation } from '../document/api.js';
import type { Schema } from '../document/json-schema.js';
import type { User } from '../document/register.js';
import { ValidationError } from '../http/errors.js';
import type { IssuedToken, TokenOptions } from '../policies/accounts/accounts.js';
import { spaceSeparated } from '../policies/accounts/user-flags.js';
import { notAuthenticated } from '../policies/authentication/requirements.js';
import type { Context } from '../policies/context.js';
import { accountsOf, servicesOf } from '../policies/services.js';
import { outline } from '../schema/outline.js';
import { perObject } from '../util/collections.js';
import { getOwn, isRecord, pointerStep } from '../util/values.js';

const OLD_PASSWORD = ['old_password', 'oldPassword', 'current_password', 'currentPassword'];
const NEW_PASSWORD = ['new_password', 'newPassword'];

// An app-wide rule such as isAdmin must not keep users from signing in. This is not `allowAny`,
// which start-up would report as an open write: these actions check a credential themselves.
const UNRESTRICTED = { permissions: [{ hasPermission: () => true }] };

const sent = ({ body }: Context, name: string): unknown =>
  isRecord(body) ? getOwn(body, name) : undefined;

/** The body's text under the first of these names that it has. */
function requiredText(ctx: Context, names: readonly string[]): { name: string; text: string } {
  for (const name of names) {
    const text = sent(ctx, name);
    if (typeof text === 'string') return { name, text };
  }
  const pointer = pointerStep(names[0]!);
  throw new ValidationError({ pointer, code: 'required', message: 'Is required.' });
}

/** The arguments for `verify`: the body may name the user by any unique text field. */
function loginOf(ctx: Context): [username: string, password: string, by: string] {
  const { username, password, identifiers } = accountsOf(ctx).fields;
  const { name, text } = requiredText(ctx, [username, 'username', ...identifiers]);
  // OAuth's password flow says `username`, whatever the field is called.
  const by = name === 'username' ? username : name;
  return [text, requiredText(ctx, [password, 'password']).text, by];
}

function wrongPassword(pointer = ''): never {
  const message = pointer ? 'Is not the current password.' : 'The username or password is wrong.';
  throw new ValidationError({ pointer, code: 'authorization', message });
}

async function scopesAskedFor(ctx: Context, user: User): Promise<string[] | undefined> {
  const name = sent(ctx, 'scopes') === undefined ? 'scope' : 'scopes';
  const value = sent(ctx, name);
  if (value === undefined || value === null || value === '') return undefined;
  const held = await servicesOf(ctx).userFlags.list('scopes', user, ctx);
  const asked = spaceSeparated(value);
  const refused = asked.filter((scope) => !held.includes(scope));
  if (refused.length === 0) return asked;
  const message = `This user does not have these scopes: ${refused.join(', ')}.`;
  throw new ValidationError({ pointer: `/${name}`, code: 'invalid_choice', message });
}

/** The properties that the operation's successful answers declare. */
const declaredBy = perObject((operation: Operation): ReadonlyMap<string, Schema> => {
  const schemas = [...operation.responses]
    .filter(([status]) => status.startsWith('2'))
    .flatMap(([, { content }]) => content.flatMap(({ schema }) => schema ?? []));
  return new Map(schemas.flatMap((schema) => [...outline(schema).properties]));
});

/** A schema with no properties would show the whole row, private fields included. */
const showsUser = (schema: Schema | undefined): boolean =>
  schema !== undefined && outline(schema).properties.size > 0;

/** What is known of a new token, under each name that the response schema declares. */
async function tokenAnswer(ctx: Context, user: User, scopes?: readonly string[]): Promise<object> {
  const { token, expires } = await AuthViewSet.issueToken(ctx, user, { scopes });
  const granted = scopes ?? (await servicesOf(ctx).userFlags.list('scopes', user, ctx));
  const declared = declaredBy(ctx.operation);
  if (declared.size === 0) return { token };
  const known = {
    token,
    access_token: token,
    accessToken: token,
    token_type: 'Bearer',
    expires,
    expires_in: expires && Math.round((expires.getTime() - Date.now()) / 1000),
    scope: granted.join(' '),
    scopes: granted,
    user: showsUser(declared.get('user')) ? user : undefined,
  };
  return Object.fromEntries(
    Object.entries(known).filter(([name, value]) => declared.has(name) && value !== undefined),
  );
}

/**
 * The ready actions `auth.token`, `auth.login`, `auth.logout` and `auth.changePassword`. The static
 * methods are their steps, for use in any action.
 */
export class AuthViewSet extends ViewSet {
  override readonly policies: ViewSet['policies'] = {
    token: UNRESTRICTED,
    login: UNRESTRICTED,
    logout: UNRESTRICTED,
    changePassword: UNRESTRICTED,
  };

  /** The active user with this password, if there is one. Too many wrong ones throw a 429. */
  static verify(ctx: Context, username: string, password: string): Promise<User | undefined> {
    return accountsOf(ctx).verify(ctx, username, password);
  }

  /** Stores a new token for the user, in the request's transaction. */
  static issueToken(ctx: Context, user: User, options?: TokenOptions): Promise<IssuedToken> {
    ctx.reply.header('cache-control', 'no-store');
    return accountsOf(ctx).issueToken(ctx.db, user, options);
  }

  /** Logs the browser in as the user, by setting the session cookie. */
  static startSession(ctx: Context, user: User): Promise<void> {
    return accountsOf(ctx).startSession(ctx, user);
  }

  /** Call it after changing the caller's password, to spare the request's own token or session. */
  static keepSignedIn(ctx: Context): Promise<void> {
    return accountsOf(ctx).keepSignedIn(ctx);
  }

  /** Ends one token or session or, given a user, all of theirs. */
  static revoke(ctx: Context, target: string | User): Promise<void> {
    const accounts = accountsOf(ctx);
    return typeof target === 'string'
      ? accounts.revoke(ctx.db, target)
      : accounts.revokeAll(ctx.db, target);
  }

  /** Trades a username and a password for a token. */
  async token(ctx: Context): Promise<unknown> {
    const user = (await accountsOf(ctx).verify(ctx, ...loginOf(ctx))) ?? wrongPassword();
    return tokenAnswer(ctx, user, await scopesAskedFor(ctx, user));
  }

  /** Starts a cookie session; or gives a token, where the response declares one. */
  async login(ctx: Context): Promise<unknown> {
    if (answersWithToken(ctx)) return this.token(ctx);
    const user = (await accountsOf(ctx).logIn(ctx, ...loginOf(ctx))) ?? wrongPassword();
    const declared = declaredBy(ctx.operation);
    if (showsUser(declared.get('user'))) return { user };
    return declared.size > 0 ? user : undefined;
  }

  /** Ends the token or session that the request came with. */
  async logout(ctx: Context): Promise<void> {
    const token = ctx.auth?.token;
    if (token !== undefined) await AuthViewSet.revoke(ctx, token);
    await accountsOf(ctx).endSession(ctx);
  }

  /** Ends all of the user's tokens and sessions, and renews the one that made the request. */
  async changePassword(ctx: Context): Promise<unknown> {
    const accounts = accountsOf(ctx);
    const { username, password } = accounts.fields;
    if (!ctx.user) throw notAuthenticated();
    const old = requiredText(ctx, OLD_PASSWORD);
    const { text } = requiredText(ctx, [...NEW_PASSWORD, password]);
    const user = await accounts.verify(ctx, String(ctx.user[username]), old.text);
    const changed =
      (user && (await accounts.setPassword(ctx.db, user, text))) ??
      wrongPassword(pointerStep(old.name));
    if (ctx.auth?.kind === 'session') await accounts.startSession(ctx, changed);
    return answersWithToken(ctx) ? tokenAnswer(ctx, changed) : undefined;
  }
}

function answersWithToken(ctx: Context): boolean {
  const declared = declaredBy(ctx.operation);
  return ['token', 'access_token', 'accessToken'].some((name) => declared.has(name));
}
