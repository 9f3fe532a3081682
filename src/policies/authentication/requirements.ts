import type { SecurityRequirement } from '../../document/api.js';
import { AuthenticationError, PermissionError } from '../../http/errors.js';
import { identityOf } from '../accounts/identity.js';
import type { Context, Credential } from '../context.js';
import type { Authenticator } from './authenticator.js';
import type { Pass } from './scheme-check.js';

/** What a caller has proved: the pass for a scheme, if any. `local` schemes are the user model's. */
export type Proof = (scheme: string, local: boolean) => Pass | undefined;

interface Demand {
  readonly scheme: string;
  readonly scopes: readonly string[];
  /** A browser's session may stand in. It is one proof, so never for one of several schemes. */
  readonly local: boolean;
}

// Kept beside `ctx.auth`, to answer what else the caller could do.
const proofs = new WeakMap<Credential, Proof>();

export function notAuthenticated(): AuthenticationError {
  return new AuthenticationError('This request needs credentials.', 'not_authenticated');
}

const lacking = ({ scheme, scopes, local }: Demand, proof: Proof): string[] =>
  scopes.filter((scope) => !proof(scheme, local)?.scopes.includes(scope));

/** An operation's `security`. */
export class Requirements {
  /** An anonymous caller gets through. */
  readonly optional: boolean;
  private readonly alternatives: readonly (readonly Demand[])[];

  constructor(
    security: readonly SecurityRequirement[],
    private readonly authenticators: ReadonlyMap<string, Authenticator>,
  ) {
    const all = security.map((requirement) =>
      Object.entries(requirement).map(([scheme, scopes], _index, together) => ({
        scheme,
        scopes,
        local: together.length === 1 && authenticators.get(scheme)?.local === true,
      })),
    );
    this.alternatives = all.filter((demands) => demands.length > 0);
    this.optional = all.length === 0 || this.alternatives.length < all.length;
  }

  /** Signs the caller in by the first requirement that is met, or refuses the request. */
  settle(ctx: Context, proof: Proof): void {
    const met = this.met(proof);
    if (met) {
      const passes = met.map(({ scheme, local }) => [scheme, proof(scheme, local)!] as const);
      return signIn(ctx, passes, proof);
    }
    if (this.optional) return;
    const [nearest] = this.passed(proof);
    if (!nearest) throw notAuthenticated();
    const scopes = nearest.flatMap((demand) => lacking(demand, proof));
    throw new PermissionError(`The credentials lack these scopes: ${scopes.join(', ')}.`);
  }

  /** Whether the credentials that signed the caller in would also meet these requirements. */
  admit(ctx: Context): boolean {
    if (this.optional) return true;
    const proof = ctx.auth && proofs.get(ctx.auth);
    const holdsHere: Proof = (scheme, local) => {
      const pass = proof?.(scheme, local);
      return pass?.by && pass.by !== this.authenticators.get(scheme) ? undefined : pass;
    };
    return this.met(holdsHere) !== undefined;
  }

  private passed(proof: Proof): (readonly Demand[])[] {
    return this.alternatives.filter((all) =>
      all.every(({ scheme, local }) => proof(scheme, local)),
    );
  }

  private met(proof: Proof): readonly Demand[] | undefined {
    return this.passed(proof).find((all) => all.every((one) => lacking(one, proof).length === 0));
  }
}

/** Sets `ctx.user` and `ctx.auth` from the passes of one requirement's schemes. */
export function signIn(
  ctx: Context,
  passes: readonly (readonly [scheme: string, pass: Pass])[],
  proof: Proof,
): void {
  const named = passes.filter(([, { user }]) => user);
  if (named.length > 1 && new Set(named.map(([, { user }]) => identityOf(user!))).size > 1) {
    throw new AuthenticationError('The credentials belong to different users.');
  }
  const [scheme, { user, details, token }] = (named[0] ?? passes[0])!;
  const scopes = [...new Set(passes.flatMap(([, pass]) => pass.scopes))];
  ctx.user = user;
  // Not enumerable, so that logging or returning `ctx.auth` does not give the secret away.
  ctx.auth = Object.defineProperty({ ...details, scheme, scopes }, 'token', { value: token });
  proofs.set(ctx.auth, proof);
}
