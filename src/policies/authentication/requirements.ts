// Decides whether the verified credentials meet an operation's `security`.
import type { SecurityRequirement } from '../../document/api.js';
import { AuthenticationError } from '../../http/errors.js';
import { userIdentityOf } from '../accounts/identity.js';
import type { Context } from '../context.js';
import type { Authenticator } from './authenticator.js';
import { MissingScopes } from './challenges.js';
import type { VerifiedCredential } from './scheme-check.js';

/** The caller's verified credential for a scheme, if any. The user model backs `local` schemes. */
export type CredentialLookup = (scheme: string, local: boolean) => VerifiedCredential | undefined;

interface SchemeRequirement {
  readonly scheme: string;
  readonly scopes: readonly string[];
  /** A browser's session may stand in for it, but not where several schemes are needed together. */
  readonly local: boolean;
}

/** Where `ctx.auth` keeps all that was verified, to answer what else the caller could do. */
const VERIFIED = Symbol('verified');

export function notAuthenticated(): AuthenticationError {
  return new AuthenticationError('This request needs credentials.', 'not_authenticated');
}

const missingScopes = (
  { scheme, scopes, local }: SchemeRequirement,
  lookup: CredentialLookup,
): string[] => scopes.filter((scope) => !lookup(scheme, local)?.scopes.includes(scope));

/** An operation's `security`. */
export class Requirements {
  /** An anonymous caller gets through. */
  readonly optional: boolean;
  private readonly alternatives: readonly (readonly SchemeRequirement[])[];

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
  signInOrRefuse(ctx: Context, lookup: CredentialLookup): void {
    const met = this.met(lookup);
    if (met) {
      const credentials = met.map(({ scheme, local }) => [scheme, lookup(scheme, local)!] as const);
      return signIn(ctx, credentials, lookup);
    }
    if (this.optional) return;
    const [nearest] = this.passed(lookup);
    if (!nearest) throw notAuthenticated();
    const scopes = nearest.flatMap((demand) => missingScopes(demand, lookup));
    const lacking = nearest.find((demand) => missingScopes(demand, lookup).length > 0)!;
    throw new MissingScopes(scopes, lacking.scheme, lacking.scopes);
  }

  /** Whether the credentials that signed the caller in would also meet these requirements. */
  areMetBy(ctx: Context): boolean {
    if (this.optional) return true;
    const lookup = (ctx.auth as { [VERIFIED]?: CredentialLookup } | undefined)?.[VERIFIED];
    const holdsHere: CredentialLookup = (scheme, local) => {
      const credential = lookup?.(scheme, local);
      return credential?.by && credential.by !== this.authenticators.get(scheme)
        ? undefined
        : credential;
    };
    return this.met(holdsHere) !== undefined;
  }

  private passed(lookup: CredentialLookup): (readonly SchemeRequirement[])[] {
    return this.alternatives.filter((all) =>
      all.every(({ scheme, local }) => lookup(scheme, local)),
    );
  }

  private met(lookup: CredentialLookup): readonly SchemeRequirement[] | undefined {
    return this.passed(lookup).find((all) =>
      all.every((one) => missingScopes(one, lookup).length === 0),
    );
  }
}

/** Sets `ctx.user` and `ctx.auth` from the credentials for one requirement's schemes. */
export function signIn(
  ctx: Context,
  credentials: readonly (readonly [scheme: string, pass: VerifiedCredential])[],
  lookup: CredentialLookup,
): void {
  const named = credentials.filter(([, { user }]) => user);
  if (named.length > 1 && new Set(named.map(([, { user }]) => userIdentityOf(user!))).size > 1) {
    throw new AuthenticationError('The credentials belong to different users.');
  }
  const [scheme, { user, details, token }] = (named[0] ?? credentials[0])!;
  const scopes = [...new Set(credentials.flatMap(([, credential]) => credential.scopes))];
  ctx.user = user;
  // Not enumerable, so that logging or returning `ctx.auth` does not give the secret away.
  ctx.auth = Object.defineProperties(
    { ...details, scheme, scopes },
    { token: { value: token }, [VERIFIED]: { value: lookup } },
  );
}
