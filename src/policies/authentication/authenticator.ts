import type { SecurityScheme } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import type { User } from '../../document/register.js';
import type { Awaitable } from '../../util/values.js';
import type { UserModel } from '../accounts/user-model.js';
import type { Context } from '../context.js';

/** What a request sent for one security scheme. */
export interface Credentials {
  /** The scheme's name in the document. */
  readonly scheme: string;
  /** The token, key or cookie, without a prefix such as `Bearer`. Never empty. */
  readonly token: string;
  /** Set for HTTP Basic. */
  readonly username?: string;
  readonly password?: string;
  /** Gives the caller these scopes, and adds `details` to `ctx.auth`. */
  readonly grant: (scopes: readonly string[], details?: Record<string, unknown>) => void;
}

/**
 * Gives the user whom the credentials belong to, or undefined if they are wrong. `true` accepts
 * credentials that name no user, such as an application's key.
 */
export type AuthenticateFunction = (
  credentials: Credentials,
  ctx: Context,
) => Awaitable<User | boolean | null | undefined>;

export interface AuthenticatorSetup {
  readonly scheme: SecurityScheme;
  readonly userModel: UserModel | undefined;
  readonly diagnostics: Diagnostics;
}

/** For a scheme whose credential or challenge is not what the document's scheme implies. */
export interface Authenticator {
  readonly authenticate: AuthenticateFunction;
  /** Finds the credential; undefined where none was sent. */
  readonly extract?: (ctx: Context) => string | undefined;
  /** Its part of `WWW-Authenticate`. */
  readonly challenge?: string;
  /** @internal Backed by the user model, so that a browser's session may stand in for it. */
  readonly local?: boolean;
  /** @internal Reports what keeps it from serving a scheme. */
  readonly checkSetup?: (setup: AuthenticatorSetup) => void;
}
