import type { Api, SecurityScheme } from '../../document/api.js';
import type { User } from '../../document/register.js';
import { isRecord } from '../../util/values.js';
import type { Context } from '../context.js';
import { servicesOf } from '../services.js';
import type { Authenticator, Credentials } from './authenticator.js';
import { carrierOf, decodeBasic, isBasic, isCookie, type Carrier } from './carriers.js';

/** Credentials that one scheme accepted. */
export interface VerifiedCredential {
  readonly user: User | undefined;
  readonly scopes: readonly string[];
  readonly details?: Record<string, unknown>;
  readonly token?: string;
  /** What accepted them. Another viewset may check the same scheme in another way. */
  readonly by?: Authenticator;
}

/** One security scheme together with its authenticator. */
export interface SchemeCheck extends Carrier {
  readonly name: string;
  readonly authenticator: Authenticator;
  /** Gives undefined for credentials that are wrong. */
  verify(token: string, ctx: Context): Promise<VerifiedCredential | undefined>;
}

export function compileScheme(
  scheme: SecurityScheme,
  api: Api,
  authenticator: Authenticator,
): SchemeCheck {
  const { name } = scheme;
  const carrier = carrierOf(scheme, api);
  const basic = isBasic(scheme) && !authenticator.extract;
  const cookie = isCookie(scheme);

  async function ask(
    sent: Omit<Credentials, 'scheme' | 'grant'>,
    ctx: Context,
  ): Promise<VerifiedCredential | undefined> {
    let scopes: readonly string[] = [];
    let details: VerifiedCredential['details'];
    const grant: Credentials['grant'] = (...granted) => ([scopes, details] = granted);
    const user = await authenticator.authenticate({ scheme: name, ...sent, grant }, ctx);
    if (!user) return undefined;
    if ((user !== true && !isRecord(user)) || !Array.isArray(scopes)) {
      throw new TypeError(
        `The authenticator of "${name}" must give a user object, true or undefined, and grant a list.`,
      );
    }
    if (user !== true && !servicesOf(ctx).userFlags.isActive(user)) return undefined;
    const token = basic ? undefined : sent.token;
    return { user: user === true ? undefined : user, scopes, details, token, by: authenticator };
  }

  async function verify(token: string, ctx: Context): Promise<VerifiedCredential | undefined> {
    const { csrf, logins } = servicesOf(ctx);
    if (token === '') return undefined;
    if (basic || scheme.type === 'mutualTLS') csrf.checkForms(ctx);
    if (basic) {
      const login = decodeBasic(token);
      return login && logins.attempt(ctx, login.username, () => ask({ token, ...login }, ctx));
    }
    const credential = await ask({ token }, ctx);
    if (credential && cookie) csrf.check(ctx);
    return credential;
  }

  return {
    name,
    authenticator,
    extract: authenticator.extract?.bind(authenticator) ?? carrier.extract,
    challenge: authenticator.challenge ?? carrier.challenge,
    verify,
  };
}
