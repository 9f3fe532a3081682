import { createPublicKey, createSecretKey, KeyObject } from 'node:crypto';
import type { JSONWebKeySet, JWTPayload, JWTVerifyGetKey } from 'jose';
import { setupError, type SetupError } from '../../document/diagnostics.js';
import type { User } from '../../document/register.js';
import { ApiError } from '../../http/errors.js';
import { madeFrom } from '../../util/made-from.js';
import { messageOf, once, type Awaitable } from '../../util/values.js';
import { spaceSeparated } from '../accounts/user-flags.js';
import type { Context } from '../context.js';
import { accountsOf } from '../services.js';
import { unavailable } from '../unavailable.js';
import type { Authenticator, AuthenticatorSetup } from './authenticator.js';

/** Give exactly one of `jwks`, `publicKey` and `secret`. */
export interface JwtOptions {
  readonly issuer: string | readonly string[];
  readonly audience: string | readonly string[];
  /** The URL of the issuer's key set, or the set itself. */
  readonly jwks?: string | URL | { readonly keys: readonly object[] };
  /** As PEM text or a `KeyObject`. */
  readonly publicKey?: string | KeyObject;
  /** For HMAC; at least 32 bytes. */
  readonly secret?: string | Uint8Array;
  /** By default, all that suit the key. */
  readonly algorithms?: readonly string[];
  /** Seconds by which clocks may differ. By default 5. */
  readonly clockTolerance?: number;
  /** The user model's unique field that holds `sub`, or a function that finds the user. */
  readonly user?:
    string | ((claims: Record<string, unknown>, ctx: Context) => Awaitable<User | undefined>);
}

const SHORTEST_SECRET = 32;

// These mean that the token is another issuer's. Any other error means that the key set is down.
const FOREIGN_TOKEN = /^ERR_(JWKS_NO_MATCHING_KEY|JWKS_MULTIPLE_MATCHING_KEYS|JOSE_NOT_SUPPORTED)$/;

function invalidOptions(message: string, fix: string): SetupError {
  return setupError('jwt_options_invalid', { message: `jwtAuth() ${message}`, fix });
}

function fixedKey({ publicKey, secret }: JwtOptions): KeyObject | undefined {
  if (secret) {
    const bytes = Buffer.from(secret);
    if (bytes.length >= SHORTEST_SECRET && !bytes.includes('-----BEGIN')) {
      return createSecretKey(bytes);
    }
    throw invalidOptions(
      'has a secret that is too short, or is a PEM key.',
      `Use ${SHORTEST_SECRET} random bytes or more as "secret", or give the key as "publicKey".`,
    );
  }
  if (!publicKey) return undefined;
  if (publicKey instanceof KeyObject && publicKey.type === 'public') return publicKey;
  try {
    return createPublicKey(publicKey);
  } catch (error) {
    throw invalidOptions(
      `cannot read its public key: ${messageOf(error)}`,
      'Give the key as PEM text.',
    );
  }
}

function checkJwtOptions({ issuer, audience, jwks, publicKey, secret }: JwtOptions): void {
  if (!issuer?.length || !audience?.length) {
    throw invalidOptions(
      'needs an issuer and an audience.',
      'Set both; without them a token that was made for another service would pass.',
    );
  }
  if ([jwks, publicKey, secret].filter(Boolean).length !== 1) {
    throw invalidOptions(
      'needs one source of keys.',
      'Set one of "jwks", "publicKey" and "secret".',
    );
  }
  if (typeof jwks === 'string' && !(/^https?:/.test(jwks) && URL.canParse(jwks))) {
    throw invalidOptions(`cannot fetch keys from "${jwks}".`, 'Set "jwks" to an https:// URL.');
  }
}

async function keySet(jwks: JwtOptions['jwks']): Promise<JWTVerifyGetKey> {
  const { createLocalJWKSet, createRemoteJWKSet } = await import('jose');
  const find =
    typeof jwks === 'string' || jwks instanceof URL
      ? createRemoteJWKSet(new URL(jwks))
      : createLocalJWKSet(jwks as JSONWebKeySet);
  return (header, token) =>
    find(header, token).catch((error: { code?: string }) => {
      throw FOREIGN_TOKEN.test(error.code ?? '') ? (error as Error) : unavailable(error);
    });
}

function userOf(
  claims: JWTPayload,
  { user }: JwtOptions,
  ctx: Context,
): Awaitable<User | undefined> {
  if (typeof user === 'function') return user(claims, ctx);
  const { sub } = claims;
  if (user === undefined) return { ...claims, id: sub };
  if (typeof sub !== 'string') return undefined;
  const users = accountsOf(ctx).users(ctx.db);
  return users.where({ [user]: sub }).first();
}

function checkUserMapping(
  { user }: JwtOptions,
  { scheme, userModel, diagnostics }: AuthenticatorSetup,
): void {
  if (typeof user === 'function') return;
  // Beside a user model, a bare `sub` would pass for the key of whichever row has the same one.
  if (user === undefined ? !userModel : userModel?.identifiers.includes(user)) return;
  diagnostics.error('jwt_options_invalid', {
    message: `jwtAuth() on the scheme "${scheme.name}" cannot tell which user a token belongs to.`,
    fix: 'Set its "user" to the unique string field of the user model that holds "sub", or to a function.',
    at: scheme,
  });
}

/**
 * Accepts JSON Web Tokens by signature, issuer, audience and expiry. Scopes come from the `scope`
 * or `scp` claim, and `ctx.auth.claims` has the rest.
 *
 * @example jwtAuth({ issuer: 'https://id.example.com', audience: 'notes', jwks: keysUrl })
 */
export function jwtAuth(options: JwtOptions): Authenticator {
  checkJwtOptions(options);
  const key = fixedKey(options);
  const rules = {
    issuer: [options.issuer].flat(),
    audience: [options.audience].flat(),
    algorithms: options.algorithms && [...options.algorithms],
    clockTolerance: options.clockTolerance ?? 5,
    requiredClaims: ['exp'],
  };
  const load = once(async () => {
    const { jwtVerify } = await import('jose');
    const getKey = key ? () => key : await keySet(options.jwks);
    return (token: string) => jwtVerify(token, getKey, rules);
  });
  return madeFrom<Authenticator>(options, {
    checkSetup: (setup) => checkUserMapping(options, setup),
    async authenticate({ token, grant }, ctx) {
      const verify = await load();
      const verified = await verify(token).catch((error: unknown) => {
        if (error instanceof ApiError) throw error;
        ctx.request.log.debug(`A JWT was refused: ${messageOf(error)}`);
      });
      if (!verified) return undefined;
      const claims = verified.payload;
      grant(spaceSeparated(claims.scope ?? claims.scp), { claims });
      return userOf(claims, options, ctx);
    },
  });
}
