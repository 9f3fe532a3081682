import type { SecurityScheme } from '../../document/api.js';
import type { CredentialKind } from '../../store/credentials.js';
import { accountsOf, servicesOf } from '../services.js';
import type { Authenticator } from './authenticator.js';
import { isBasic, isCookie } from './carriers.js';

function stored(kind: CredentialKind): Authenticator {
  return {
    local: true,
    async authenticate({ token, grant }, ctx) {
      const holder = await accountsOf(ctx).holderOf(ctx, kind, token);
      if (holder) grant(holder.scopes, { kind, expires: holder.expires });
      // Otherwise a browser would send its dead cookie, and be refused, until the cookie expires.
      else if (kind === 'session') servicesOf(ctx).cookies.clear(ctx);
      return holder?.user;
    },
    checkSetup({ scheme, userModel, diagnostics }) {
      if (userModel) return;
      diagnostics.error('user_model_missing', {
        message: `tokenAuth() on the scheme "${scheme.name}" needs a user model.`,
        fix: 'Give one model a unique username and a "format: password" property.',
        at: scheme,
      });
    },
  };
}

const storedToken = stored('token');
const storedSession = stored('session');

const storedPassword: Authenticator = {
  local: true,
  async authenticate({ username = '', password = '', grant }, ctx) {
    const user = await accountsOf(ctx).verify(ctx, username, password);
    if (!user) return undefined;
    grant(await servicesOf(ctx).userFlags.list('scopes', user, ctx));
    // A copy, so that a token issued after the action changes the password is tied to the new one.
    return { ...user };
  },
};

/**
 * Checks a scheme against the user model's stored tokens, where that is not the default.
 *
 * @example authentication: { OAuth: tokenAuth() }
 */
export function tokenAuth(): Authenticator {
  return storedToken;
}

/** What serves a scheme in an app with a user model, where there is only one thing it can mean. */
export function defaultAuthenticator(scheme: SecurityScheme): Authenticator | undefined {
  if (isBasic(scheme)) return storedPassword;
  if (scheme.type === 'apiKey') return isCookie(scheme) ? storedSession : storedToken;
  if (scheme.type !== 'http' || !/^(bearer|token)$/i.test(scheme.scheme)) return undefined;
  return /jwt/i.test(scheme.bearerFormat ?? '') ? undefined : storedToken;
}
