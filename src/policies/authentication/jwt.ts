import { createPublicKey, createSecretKey, KeyObject } from 'node:crypto';
import type { FastifyBaseLogger } from 'fastify';
import type { FlattenedJWSInput, JSONWebKeySet, JWTHeaderParameters, JWTPayload } from 'jose';
import { setupError, type SetupError } from '../../document/diagnostics.js';
import type { User } from '../../document/register.js';
import { ApiError } from '../../http/errors.js';
import { madeFrom } from '../../util/made-from.js';
import { getOwn, memberAt, messageOf, once, type Awaitable } from '../../util/values.js';
import { spaceSeparated } from '../accounts/user-flags.js';
import type { Context } from '../context.js';
import { accountsOf } from '../services.js';
import { unavailable } from '../unavailable.js';
import type { Authenticator, AuthenticatorSetup } from './authenticator.js';
import { remoteKeys, type KeyFinder } from './remote-keys.js';

/** Give exactly one of `jwks`, `publicKey` and `secret`. */
export interface JwtOptions {
  readonly issuer: string | readonly string[];
  readonly audience: string | readonly string[];
  /** The claim that holds the audience, or several of which any may. By default `aud`. */
  readonly audienceClaim?: string | readonly string[];
  /** The claim that holds the scopes, or several that add up. By default `scope`, or else `scp`. */
  readonly scopeClaim?: string | readonly string[];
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

function checkJwtOptions(options: JwtOptions): void {
  const { issuer, audience, jwks, publicKey, secret } = options;
  for (const setting of ['audienceClaim', 'scopeClaim'] as const) {
    const names = options[setting] === undefined ? ['aud'] : [options[setting]].flat();
    if (names.length > 0 && names.every((name) => typeof name === 'string' && name)) continue;
    throw invalidOptions(
      `cannot use its "${setting}".`,
      'Give the name of a claim, or a list of them.',
    );
  }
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

async function keySet(jwks: JwtOptions['jwks']): Promise<KeyFinder> {
  const { createLocalJWKSet } = await import('jose');
  const find: KeyFinder =
    typeof jwks === 'string' || jwks instanceof URL
      ? await remoteKeys(new URL(jwks))
      : createLocalJWKSet(jwks as JSONWebKeySet);
  return async (header, token, log) => {
    try {
      return await find(header, token, log);
    } catch (error) {
      const isForeign = FOREIGN_TOKEN.test((error as { code?: string }).code ?? '');
      throw isForeign || error instanceof ApiError ? error : unavailable(error);
    }
  };
}

/** A name may hold dots, as a URL does, or be a path, such as `realm_access.roles`. */
const valuesOf = (claims: JWTPayload, names: string | readonly string[]): unknown[] =>
  [names].flat().map((name) => getOwn(claims, name) ?? memberAt(claims, name.split('.')));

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
 * Accepts JSON Web Tokens by signature, issuer, audience and expiry. `ctx.auth.claims` has what
 * the token says.
 *
 * @example jwtAuth({ issuer: 'https://id.example.com', audience: 'notes', jwks: keysUrl })
 */
export function jwtAuth(options: JwtOptions): Authenticator {
  checkJwtOptions(options);
  const key = fixedKey(options);
  const audiences = [options.audience].flat();
  const { audienceClaim = 'aud', scopeClaim } = options;
  const rules = {
    issuer: [options.issuer].flat(),
    algorithms: options.algorithms && [...options.algorithms],
    clockTolerance: options.clockTolerance ?? 5,
    requiredClaims: ['exp'],
  };
  const load = once(async () => {
    const { jwtVerify } = await import('jose');
    const findKey: KeyFinder = key ? () => key : await keySet(options.jwks);
    return async (token: string, log: FastifyBaseLogger): Promise<JWTPayload> => {
      const { payload } = await jwtVerify(
        token,
        (header: JWTHeaderParameters, input: FlattenedJWSInput) => findKey(header, input, log),
        rules,
      );
      const named = valuesOf(payload, audienceClaim).flat();
      if (audiences.some((audience) => named.includes(audience))) return payload;
      throw new Error('it is for another audience');
    };
  });
  return madeFrom<Authenticator>(options, {
    checkSetup: (setup) => checkUserMapping(options, setup),
    async authenticate({ token, grant }, ctx) {
      const verify = await load();
      const claims = await verify(token, ctx.request.log).catch((error: unknown) => {
        if (error instanceof ApiError) throw error;
        ctx.request.log.debug(`A JWT was refused: ${messageOf(error)}`);
      });
      if (!claims) return undefined;
      const scopes = scopeClaim ? valuesOf(claims, scopeClaim) : [claims.scope ?? claims.scp];
      grant([...new Set(scopes.flatMap(spaceSeparated))], { claims });
      return userOf(claims, options, ctx);
    },
  });
}
