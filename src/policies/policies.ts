import type { User } from '../document/register.js';
import type { Caller } from '../store/store.js';
import { Accounts } from './accounts/accounts.js';
import { SessionCookies } from './accounts/session-cookies.js';
import { privilegedFieldsOf } from './accounts/user-defaults.js';
import { UserFlags } from './accounts/user-flags.js';
import { findUserModel } from './accounts/user-model.js';
import { CsrfCheck } from './authentication/csrf.js';
import { Impersonations } from './authentication/impersonation.js';
import type { Context } from './context.js';
import type { Guards, GuardTarget, PolicyOptions, PolicySetup } from './contracts.js';
import { createGuardCompiler } from './guards.js';
import { compileCaller } from './permissions/row-scopes.js';
import type { PolicyServices } from './services.js';
import { Counters } from './throttling/counters.js';
import { LoginLimits } from './throttling/login-limits.js';

export interface PolicyRuntime extends PolicyServices {
  guardsFor(target: GuardTarget): Guards;
  callerOf(ctx: Context): Caller;
  /** For tests: headers that pass every scheme as this user. Without `scopes`, with any scope. */
  actAs(user: User, scopes?: readonly string[]): Record<string, string>;
  /** Connects to Redis, if there is one, and warns of a wrong password. */
  connect(): Promise<void>;
  /** Rejects while Redis does not answer. */
  ready(): Promise<void>;
  close(): Promise<void>;
}

export function createPolicies(options: PolicyOptions, setup: PolicySetup): Promise<PolicyRuntime> {
  const { apis, catalog, store, diagnostics } = setup;
  const userOptions = options.users || {};
  const userModel =
    options.users === false ? undefined : findUserModel(catalog, userOptions, diagnostics);
  const userFlags = new UserFlags(userOptions, userModel);
  const csrf = new CsrfCheck(options.trustedOrigins ?? [], diagnostics);
  const counters = new Counters(options.redis, setup);
  const cookies = new SessionCookies(apis, (name) =>
    Object.hasOwn(options.authentication ?? {}, name),
  );
  const logins = new LoginLimits(counters, userOptions.failedLogins);
  const impersonations = new Impersonations();
  const accounts =
    userModel &&
    store &&
    new Accounts({
      userModel,
      store,
      cookies,
      userFlags,
      csrf,
      logins,
      options: userOptions,
    });
  const services = {
    accounts,
    userModel,
    userFlags,
    privilegedFields: userModel ? privilegedFieldsOf(userModel, userOptions) : [],
    csrf,
    cookies,
    counters,
    logins,
    impersonations,
  };
  return Promise.resolve({
    ...services,
    guardsFor: createGuardCompiler(options, setup, services),
    callerOf: compileCaller(options.rowScopes ?? {}, setup),
    actAs: (user, scopes) => impersonations.add(user, scopes),
    connect: () => counters.connect(),
    ready: () => counters.ready(),
    close: () => counters.close(),
  });
}
