import type { Api, SecurityRequirement } from '../../document/api.js';
import { AuthenticationError } from '../../http/errors.js';
import { modelOfRow } from '../../store/model.js';
import type { Accounts } from '../accounts/accounts.js';
import { keyOf } from '../accounts/identity.js';
import type { Context, Stage } from '../context.js';
import { servicesOf, type PolicyServices } from '../services.js';
import type { Actor } from './impersonation.js';
import { notAuthenticated, Requirements, signIn, type Proof } from './requirements.js';
import type { Pass, SchemeCheck } from './scheme-check.js';

interface Authentication {
  readonly stage: Stage | undefined;
  readonly requirements: Requirements;
  readonly challenge: string | undefined;
}

type Sent = [check: SchemeCheck, token: string][];

/** Schemes may share a header, so a credential is wrong only if none of them accepts it. */
async function verifyAll(sent: Sent, ctx: Context): Promise<Proof> {
  const passes = new Map<string, Pass>();
  const accepted = new Set<string>();
  for (const [check, token] of sent) {
    const pass = await check.verify(token, ctx);
    if (!pass) continue;
    passes.set(check.name, pass);
    accepted.add(token);
  }
  if (sent.some(([, token]) => !accepted.has(token))) throw new AuthenticationError();
  return (scheme) => passes.get(scheme);
}

async function actorsPass({ user, scopes }: Actor, api: Api, ctx: Context): Promise<Pass> {
  const { accounts, traits } = servicesOf(ctx);
  const stored = accounts && modelOfRow(user)?.name === accounts.fields.model.name;
  const current = stored ? await accounts.users(ctx.db).find(keyOf(user)!) : user;
  if (!current || !traits.isActive(current)) throw new AuthenticationError();
  const security = [ctx.operation, ...api.operations].flatMap((operation) => operation.security);
  return { user: current, scopes: scopes ?? security.flatMap((one) => Object.values(one).flat()) };
}

/** Bearer comes first: a browser that sees Basic first puts up its own password dialog. */
function challengeOf(checks: readonly SchemeCheck[]): string | undefined {
  const rank = (text: string): number => Number(/^Basic/.test(text)) - Number(/^Bearer/.test(text));
  const challenges = new Set(checks.flatMap(({ challenge }) => challenge ?? []));
  return [...challenges].sort((a, b) => rank(a) - rank(b)).join(', ') || undefined;
}

/** `checks` holds the schemes of `security` that have an authenticator. */
export function compileAuthentication(
  security: readonly SecurityRequirement[],
  checks: readonly SchemeCheck[],
  api: Api,
  { accounts, impersonations, origins }: PolicyServices,
): Authentication {
  const authenticators = new Map(checks.map(({ name, authenticator }) => [name, authenticator]));
  const requirements = new Requirements(security, authenticators);
  const isPublic = security.every((requirement) => Object.keys(requirement).length === 0);

  async function useBrowserSession(ctx: Context, users: Accounts): Promise<void> {
    const visitor = await users.visitor(ctx);
    const pass = visitor && { user: visitor.user, scopes: [], details: { kind: 'session' } };
    const proof: Proof = (_scheme, local) => (local ? pass : undefined);
    // A public page still shows who is logged in, and the forms that they may use.
    if (pass && isPublic) signIn(ctx, [['session', pass]], proof);
    else requirements.settle(ctx, proof);
    if (ctx.user) origins.check(ctx);
  }

  const stage: Stage = (ctx) => {
    const actor = impersonations.of(ctx);
    if (actor) {
      return actorsPass(actor, api, ctx).then((pass) => requirements.settle(ctx, () => pass));
    }
    let sent: Sent | undefined;
    for (const check of checks) {
      const token = check.extract(ctx);
      if (token !== undefined) (sent ??= []).push([check, token]);
    }
    if (sent) return verifyAll(sent, ctx).then((proof) => requirements.settle(ctx, proof));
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
