// What one app's policies share, and how a policy reaches that from a request.
import type { Accounts } from './accounts/accounts.js';
import type { SessionCookies } from './accounts/session-cookies.js';
import type { UserFlags } from './accounts/user-flags.js';
import type { UserModel } from './accounts/user-model.js';
import type { CsrfCheck } from './authentication/csrf.js';
import type { Impersonations } from './authentication/impersonation.js';
import type { Context } from './context.js';
import type { Counters } from './throttling/counters.js';
import type { LoginLimits } from './throttling/login-limits.js';

export interface PolicyServices {
  /** Undefined without a user model or a store. */
  readonly accounts: Accounts | undefined;
  readonly userModel: UserModel | undefined;
  readonly userFlags: UserFlags;
  /** The user model's fields that only an admin may write, unless a viewset says otherwise. */
  readonly privilegedFields: readonly string[];
  readonly csrf: CsrfCheck;
  readonly cookies: SessionCookies;
  readonly counters: Counters;
  readonly logins: LoginLimits;
  readonly impersonations: Impersonations;
}

/** `ctx.policies` is absent from the public type `Context`, but is always set. */
export const servicesOf = (ctx: Context): PolicyServices =>
  (ctx as Context & { readonly policies: PolicyServices }).policies;

/** The accounts of the app that is serving this request. */
export function accountsOf(ctx: Context): Accounts {
  const { accounts } = servicesOf(ctx);
  if (accounts) return accounts;
  throw new Error(
    `${ctx.operation.id} needs a user model: one with a unique username and a "format: password" property.`,
  );
}
