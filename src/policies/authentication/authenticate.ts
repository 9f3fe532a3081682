import type { Api, SecurityRequirement } from '../../document/api.js';
import { AuthenticationError } from '../../http/errors.js';
import { modelOfRow } from '../../store/model.js';
import type { Accounts } from '../accounts/accounts.js';
import { userKeyOf } from '../accounts/identity.js';
import type { Context, Stage } from '../context.js';
import { servicesOf, type PolicyServices } from '../services.js';
import {
  challengeOf,
  invalidTokenChallenge,
  isBearer,
  MissingScopes,
  scopeChallenge,
} from './challenges.js';
import type { Actor } from './impersonation.js';
import { notAuthenticated, Requirements, signIn, type CredentialLookup } from './requirements.js';
import type { SchemeCheck, VerifiedCredential } from './scheme-check.js';

interface Authentication {
  readonly stage: Stage | undefined;
  readonly requirements: Requirements;
  readonly challenge: string | undefined;
}

type SentCredentials = [check: SchemeCheck, token: string][];

function asInvalidToken(error: AuthenticationError, checks: readonly SchemeCheck[]): Error {
  error.headers['www-authenticate'] ??= invalidTokenChallenge(checks);
  return error;
}

/** Schemes may share a header, so a credential is wrong only if none of them accepts it. */
async function verifyAll(
  sent: SentCredentials,
  checks: readonly SchemeCheck[],
  ctx: Context,
): Promise<CredentialLookup> {
  const credentials = new Map<string, VerifiedCredential>();
  const accepted = new Set<string>();
  for (const [check, token] of sent) {
    const credential = await check.verify(token, ctx).catch((error: unknown) => {
      throw error instanceof AuthenticationError && isBearer(check)
        ? asInvalidToken(error, checks)
        : error;
    });
    if (!credential) continue;
    credentials.set(check.name, credential);
    accepted.add(token);
  }
  const refused = sent.filter(([, token]) => !accepted.has(token));
  if (refused.length === 0) return (scheme) => credentials.get(scheme);
  const error = new AuthenticationError();
  throw refused.some(([check]) => isBearer(check)) ? asInvalidToken(error, checks) : error;
}

async function impersonatedCredential(
  { user, scopes }: Actor,
  api: Api,
  ctx: Context,
): Promise<VerifiedCredential> {
  const { accounts, userFlags } = servicesOf(ctx);
  const stored = accounts && modelOfRow(user)?.name === accounts.fields.model.name;
  const current = stored ? await accounts.users(ctx.db).find(userKeyOf(user)!) : user;
  if (!current || !userFlags.isActive(current)) throw new AuthenticationError();
  const security = [ctx.operation, ...api.operations].flatMap((operation) => operation.security);
  return { user: current, scopes: scopes ?? security.flatMap((one) => Object.values(one).flat()) };
}

/** `checks` holds the schemes of `security` that have an authenticator. */
export function compileAuthentication(
  security: readonly SecurityRequirement[],
  checks: readonly SchemeCheck[],
  api: Api,
  { accounts, impersonations, csrf }: PolicyServices,
): Authentication {
  const authenticators = new Map(checks.map(({ name, authenticator }) => [name, authenticator]));
  const requirements = new Requirements(security, authenticators);
  const isPublic = security.every((requirement) => Object.keys(requirement).length === 0);

  async function useBrowserSession(ctx: Context, users: Accounts): Promise<void> {
    const visitor = await users.sessionHolder(ctx);
    const credential = visitor && { user: visitor.user, scopes: [], details: { kind: 'session' } };
    const lookup: CredentialLookup = (_scheme, local) => (local ? credential : undefined);
    // A public page still shows who is logged in, and the forms that they may use.
    if (credential && isPublic) signIn(ctx, [['session', credential]], lookup);
    else requirements.signInOrRefuse(ctx, lookup);
    if (ctx.user) csrf.check(ctx);
  }

  async function signInWith(sent: SentCredentials, ctx: Context): Promise<void> {
    const lookup = await verifyAll(sent, checks, ctx);
    try {
      requirements.signInOrRefuse(ctx, lookup);
    } catch (error) {
      if (!(error instanceof MissingScopes)) throw error;
      const check = checks.find(({ name }) => name === error.scheme);
      if (check && isBearer(check)) {
        error.headers['www-authenticate'] = scopeChallenge(check, error);
      }
      throw error;
    }
  }

  const stage: Stage = (ctx) => {
    const actor = impersonations.of(ctx);
    if (actor) {
      return impersonatedCredential(actor, api, ctx).then((credential) =>
        requirements.signInOrRefuse(ctx, () => credential),
      );
    }
    let sent: SentCredentials | undefined;
    for (const check of checks) {
      const token = check.extract(ctx);
      if (token !== undefined) (sent ??= []).push([check, token]);
    }
    if (sent) {
      return signInWith(sent, ctx);
    }
    if (accounts && ctx.request.headers.cookie !== undefined && ctx.browsing) {
      return useBrowserSession(ctx, accounts);
    }
    if (!requirements.optional) throw notAuthenticated();
    return undefined;
  };

  return {
    stage: isPublic && !accounts ? undefined : stage,
    requirements,
    challenge: challengeOf(checks),
  };
}
