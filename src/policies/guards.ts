// Compiles an operation's `security`, permissions and throttles into its guards.
import type { SecurityScheme } from '../document/api.js';
import { perObject } from '../util/collections.js';
import { didYouMean } from '../util/suggest.js';
import { getOwn } from '../util/values.js';
import { sayWhoChangesUsers, selfOrAdmin } from './accounts/user-defaults.js';
import { compileAuthentication } from './authentication/authenticate.js';
import type { AuthenticateFunction, Authenticator } from './authentication/authenticator.js';
import { defaultAuthenticator } from './authentication/built-in.js';
import { isBasic } from './authentication/carriers.js';
import { compileScheme, type SchemeCheck } from './authentication/scheme-check.js';
import { forClients, isTokenUrl } from './authentication/token-url.js';
import type { Guards, GuardTarget, Policies, PolicyOptions, PolicySetup } from './contracts.js';
import { compilePermissions } from './permissions/compile.js';
import type { Permission } from './permissions/permission.js';
import type { PolicyServices } from './services.js';
import { areWellFormed, checkPermissions, checkPrivileges } from './startup-checks.js';
import { compileThrottles, nameThrottles } from './throttling/throttle.js';

const NONE: readonly Permission[] = [];

const NOBODY: Permission = { hasPermission: () => false };

/** One wrapper for each function, so that authenticators can be compared by identity. */
const asAuthenticator = perObject((authenticate: AuthenticateFunction): Authenticator => ({
  authenticate,
}));

function fixFor(name: string, scheme: SecurityScheme | undefined): string {
  if (!scheme) return `Declare "${name}" among the document's security schemes.`;
  const own = `Set authentication: { ${JSON.stringify(name)}: (credentials, ctx) => user } in the options`;
  if (defaultAuthenticator(scheme)) {
    return `${own}, or give one model a unique username and a "format: password" property.`;
  }
  const isBearer =
    scheme.type === 'http' ? /^bearer$/i.test(scheme.scheme) : scheme.type !== 'mutualTLS';
  return isBearer
    ? `${own}; or, in place of the function, jwtAuth({ ... }) or tokenAuth().`
    : `${own}.`;
}

/** Gives the function that compiles each operation's policies. */
export function createGuardCompiler(
  app: PolicyOptions,
  { apis, diagnostics }: PolicySetup,
  services: PolicyServices,
): (target: GuardTarget) => Guards {
  const { userModel } = services;
  const schemeNames = new Set(apis.flatMap((api) => [...api.securitySchemes.keys()]));

  // Many operations share a scheme or a viewset, and each fault is worth saying once.
  const said = new Map<unknown, Set<string>>();
  const isFirst = (subject: unknown, name: string): boolean => {
    const names = said.get(subject) ?? new Set();
    said.set(subject, names);
    return names.size < names.add(name).size;
  };

  function checkSchemeNames({ authentication }: Policies): void {
    for (const name of Object.keys(authentication ?? {})) {
      if (schemeNames.has(name) || !isFirst(authentication, name)) continue;
      diagnostics.error('scheme_unknown', {
        message: `"authentication" names "${name}", which is not a security scheme.${didYouMean(name, schemeNames)}`,
        fix: 'Key each authenticator by a name in the document\'s "securitySchemes".',
      });
    }
  }

  function authenticatorOf(
    scheme: SecurityScheme,
    levels: readonly Policies[],
  ): Authenticator | undefined {
    const level = levels.find(({ authentication = {} }) =>
      Object.hasOwn(authentication, scheme.name),
    );
    if (!level) return userModel && defaultAuthenticator(scheme);
    const given = getOwn(level.authentication!, scheme.name) as
      Authenticator | AuthenticateFunction | undefined;
    if (typeof given === 'function') return asAuthenticator(given);
    if (typeof given?.authenticate !== 'function') return undefined;
    if (isFirst(given, scheme.name)) given.checkSetup?.({ scheme, userModel, diagnostics });
    return given;
  }

  function checksOf(target: GuardTarget, levels: readonly Policies[]): SchemeCheck[] {
    const { operation, api, label, lenient } = target;
    return [...new Set(operation.security.flatMap(Object.keys))].flatMap((name) => {
      const scheme = api.securitySchemes.get(name);
      const authenticator = scheme && authenticatorOf(scheme, levels);
      if (authenticator) {
        const isForClients = isBasic(scheme) && isTokenUrl(api, operation);
        const check = compileScheme(scheme, api, authenticator, isForClients);
        return isForClients ? forClients(check) : check;
      }
      if (!lenient && isFirst(api, name)) {
        diagnostics.error('authenticator_missing', {
          message: `${label} uses the security scheme "${name}", which nothing checks.`,
          fix: fixFor(name, scheme),
          at: scheme ?? operation,
        });
      }
      return [];
    });
  }

  checkSchemeNames(app);
  if (Array.isArray(app.throttles)) nameThrottles(app.throttles, 'app', services.counters);
  return (target) => {
    const { operation, api, label, model, chain, lenient } = target;
    const { security } = operation;
    const levels = [...chain, app];
    chain.forEach(checkSchemeNames);

    let permissions = levels.find((level) => level.permissions)?.permissions ?? NONE;
    let throttles = levels.find((level) => level.throttles)?.throttles ?? [];
    if (!areWellFormed(permissions, throttles, target, diagnostics)) {
      [permissions, throttles] = [[NOBODY], []];
    }
    if (!lenient) checkPermissions(permissions, target, diagnostics);
    const isAppWide = !chain.some((level) => level.permissions);
    const changesUsers = model && model === userModel?.model && target.writes === 'stored rows';
    const inForce =
      changesUsers && !sayWhoChangesUsers(permissions, isAppWide)
        ? [...permissions, selfOrAdmin(model)]
        : permissions;
    if (!lenient && userModel) {
      const hasRowScope = Object.hasOwn(app.rowScopes ?? {}, userModel.model.name);
      checkPrivileges(inForce, target, { ...userModel, hasRowScope }, diagnostics);
    }

    const checks = checksOf(target, levels);
    const { stage, requirements, challenge } = compileAuthentication(
      security,
      checks,
      api,
      services,
    );
    const permits = compilePermissions(inForce, target, checks.length > 0, userModel?.model);
    return {
      ...permits,
      permissions,
      allPermissions: inForce,
      authenticate: stage,
      throttle: compileThrottles(throttles, label, services.counters),
      meetsSecurity: (ctx) => requirements.areMetBy(ctx),
      may: async (ctx, row) => requirements.areMetBy(ctx) && permits.allows(ctx, row),
      challenge,
      open: requirements.optional && !permits.permit,
    };
  };
}
