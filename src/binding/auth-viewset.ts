import type { Endpoint } from '../core/endpoint.js';
import { asRequestContext } from '../core/request-context.js';
import { ViewSet } from '../core/viewset.js';
import type { User } from '../document/register.js';
import { ValidationError } from '../http/errors.js';
import {
  grantTypeOf,
  ISSUES_TOKENS,
  isTokenEndpoint,
  NO_STORE,
  type GrantType,
} from '../pipeline/token-endpoint.js';
import type { IssuedToken, TokenOptions } from '../policies/accounts/accounts.js';
import { spaceSeparated } from '../policies/accounts/user-flags.js';
import { notAuthenticated } from '../policies/authentication/requirements.js';
import type { Context } from '../policies/context.js';
import type { Permission } from '../policies/permissions/permission.js';
import { accountsOf, servicesOf } from '../policies/services.js';
import { hasType } from '../schema/outline.js';
import { getOwn, isRecord, pointerStep } from '../util/values.js';
import {
  answeredBy,
  answersWithToken,
  authEffects,
  namesSent,
  responseRolesOf,
  type RequestRole,
  type ResponseRole,
} from './auth-fields.js';

// An app-wide rule such as isAdmin must not keep users from signing in. This is not `allowAny`,
// which start-up would report as an open write: these actions check a credential themselves.
export const CHECKS_ITSELF: Permission = { hasPermission: () => true };
const UNRESTRICTED = { permissions: [CHECKS_ITSELF] };

const followsOAuth = (ctx: Context): boolean => isTokenEndpoint(asRequestContext(ctx).endpoint);

const sent = ({ body }: Context, name: string): unknown =>
  isRecord(body) ? getOwn(body, name) : undefined;

/** The body's text for a role, under the first of its names that the body has. */
function requiredText(ctx: Context, role: RequestRole): { name: string; text: string } {
  const names = namesSent(ctx.operation, role, accountsOf(ctx).fields);
  for (const name of names) {
    const text = sent(ctx, name);
    // To OAuth, a parameter with no value was not sent.
    if (typeof text === 'string' && !(text === '' && followsOAuth(ctx))) return { name, text };
  }
  const pointer = pointerStep(names[0] ?? role);
  throw new ValidationError({ pointer, code: 'required', message: 'Is required.' });
}

/** The arguments for `verify`: the body may name the user by any unique text field. */
function loginOf(ctx: Context): [username: string, password: string, by: string] {
  const { username, identifiers } = accountsOf(ctx).fields;
  const { name, text } = requiredText(ctx, 'username');
  // OAuth's password flow says `username`, whatever the field is called.
  const by = name !== 'username' && identifiers.includes(name) ? name : username;
  return [text, requiredText(ctx, 'password').text, by];
}

function wrongPassword(pointer = ''): never {
  const message = pointer ? 'Is not the current password.' : 'The username or password is wrong.';
  throw new ValidationError({ pointer, code: 'authorization', message });
}

async function scopesAskedFor(ctx: Context, user: User): Promise<string[] | undefined> {
  const names = namesSent(ctx.operation, 'scopes', accountsOf(ctx).fields);
  const name = names.find((each) => sent(ctx, each) !== undefined);
  const value = name && sent(ctx, name);
  if (name === undefined || value === null || value === '') return undefined;
  const held = await servicesOf(ctx).userFlags.list('scopes', user, ctx);
  const asked = spaceSeparated(value);
  const refused = asked.filter((scope) => !held.includes(scope));
  if (refused.length === 0) return asked;
  const message = `This user does not have these scopes: ${refused.join(', ')}.`;
  throw new ValidationError({ pointer: pointerStep(name), code: 'invalid_choice', message });
}

/** The values under the names that the response schema has for their roles. */
function answerOf(ctx: Context, known: Partial<Record<ResponseRole, unknown>>): object {
  const entries = [...responseRolesOf(ctx.operation)].map(([name, role]) => {
    const value = known[role];
    const schema = answeredBy(ctx.operation).get(name)!;
    const isText = hasType(schema, 'string') || (name === 'scope' && !hasType(schema, 'array'));
    return [name, Array.isArray(value) && isText ? value.join(' ') : value] as const;
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

async function tokenAnswer(ctx: Context, user: User, scopes?: readonly string[]): Promise<object> {
  const { token, expires } = await AuthViewSet.issueToken(ctx, user, { scopes });
  const granted = scopes ?? (await servicesOf(ctx).userFlags.list('scopes', user, ctx));
  const expiresIn = expires && Math.round((expires.getTime() - Date.now()) / 1000);
  if (answeredBy(ctx.operation).size === 0) {
    if (!followsOAuth(ctx)) return { token };
    const scope = granted.join(' ') || undefined;
    return {
      access_token: token,
      token_type: 'Bearer',
      expires_in: expiresIn ?? undefined,
      scope,
      token,
    };
  }
  return answerOf(ctx, { token, tokenType: 'Bearer', expires, expiresIn, scopes: granted, user });
}

/** Each checks what the client has sent for its grant type, and answers with a token. */
const GRANTS: Record<GrantType, (ctx: Context) => Promise<object>> = {
  async password(ctx) {
    const user = (await accountsOf(ctx).verify(ctx, ...loginOf(ctx))) ?? wrongPassword();
    return tokenAnswer(ctx, user, await scopesAskedFor(ctx, user));
  },
};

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
    if (!followsOAuth(ctx)) return GRANTS.password(ctx);
    const grantType = grantTypeOf(asRequestContext(ctx));
    if (typeof grantType === 'object') throw new ValidationError(grantType);
    ctx.reply.headers(NO_STORE);
    return GRANTS[grantType](ctx);
  }

  /** @internal */
  [ISSUES_TOKENS]({ action, operation }: Endpoint): boolean {
    return action === 'token' || (action === 'login' && answersWithToken(operation));
  }

  /** Starts a cookie session; or gives a token, where the response declares one. */
  async login(ctx: Context): Promise<unknown> {
    if (answersWithToken(ctx.operation)) return this.token(ctx);
    const user = (await accountsOf(ctx).logIn(ctx, ...loginOf(ctx))) ?? wrongPassword();
    const wrapped = answerOf(ctx, { user });
    if (Object.keys(wrapped).length > 0) return wrapped;
    return answeredBy(ctx.operation).size > 0 ? user : undefined;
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
    const { username } = accounts.fields;
    if (!ctx.user) throw notAuthenticated();
    const old = requiredText(ctx, 'oldPassword');
    const { text } = requiredText(ctx, 'newPassword');
    const user = await accounts.verify(ctx, String(ctx.user[username]), old.text);
    const changed =
      (user && (await accounts.setPassword(ctx.db, user, text))) ??
      wrongPassword(pointerStep(old.name));
    if (ctx.auth?.kind === 'session') await accounts.startSession(ctx, changed);
    return answersWithToken(ctx.operation) ? tokenAnswer(ctx, changed) : undefined;
  }
}

/** The effects of an endpoint's properties, where it is one of these actions and has no code around it. */
export function readyAuthEffects(endpoint: Endpoint): ReturnType<typeof authEffects> | undefined {
  const { viewset, action, runtime } = endpoint;
  const users = runtime.policies.userModel;
  if (!(viewset instanceof AuthViewSet) || !users || !endpoint.handler) return undefined;
  const isReady = (method: string): boolean =>
    method in AuthViewSet.prototype &&
    Reflect.get(viewset, method) === Reflect.get(AuthViewSet.prototype, method);
  return [action, 'token', 'before', 'after'].every(isReady)
    ? authEffects(endpoint, users)
    : undefined;
}
