import type { Api, SecurityScheme } from '../../document/api.js';
import type { User } from '../../document/register.js';
import { decodedOrKept } from '../../util/text.js';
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

function formDecoded(text: string): string {
  return decodedOrKept(text.replaceAll('+', ' '));
}

/** With `isForClients`, Basic's two parts may be form-encoded, as RFC 6749 asks at a token URL. */
export function compileScheme(
  scheme: SecurityScheme,
  api: Api,
  authenticator: Authenticator,
  isForClients = false,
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

  async function verifyBasic(token: string, ctx: Context): Promise<VerifiedCredential | undefined> {
    const sent = decodeBasic(token);
    if (!sent) return undefined;
    const decode = isForClients ? formDecoded : String;
    const [username, password] = [decode(sent.username), decode(sent.password)];
    const isSame = username === sent.username && password === sent.password;
    // Many clients do not encode. Both spellings are one attempt, or a right one would count as wrong.
    return servicesOf(ctx).logins.attempt(ctx, username, async () => {
      const credential = await ask({ token, username, password }, ctx);
      return credential ?? (isSame ? undefined : ask({ token, ...sent }, ctx));
    });
  }

  async function verify(token: string, ctx: Context): Promise<VerifiedCredential | undefined> {
    const { csrf } = servicesOf(ctx);
    if (token === '') return undefined;
    if (basic || scheme.type === 'mutualTLS') csrf.checkForms(ctx);
    if (basic) return verifyBasic(token, ctx);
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
