// Words `WWW-Authenticate`, with what RFC 6750 adds for a bearer token that was refused.
import { PermissionError } from '../../http/errors.js';
import { quoted } from './carriers.js';
import type { SchemeCheck } from './scheme-check.js';

/** The credentials of a scheme are good, and lack a scope. */
export class MissingScopes extends PermissionError {
  override readonly name = 'PermissionError';

  constructor(
    missing: readonly string[],
    readonly scheme: string,
    /** All that the operation asks of the scheme, which is what a new token must have. */
    readonly needed: readonly string[],
  ) {
    super(`The credentials lack these scopes: ${missing.join(', ')}.`);
  }
}

export const isBearer = ({ challenge = '' }: SchemeCheck): boolean => /^Bearer\b/i.test(challenge);

function withParameters(challenge: string, parameters: string): string {
  if (/\berror=/.test(challenge)) return challenge;
  return `${challenge}${challenge.includes('=') ? ',' : ''} ${parameters}`;
}

/** Bearer comes first: a browser that sees Basic first puts up its own password dialog. */
function listed(challenges: readonly string[]): string {
  const rank = (text: string): number => Number(/^Basic/.test(text)) - Number(/^Bearer/.test(text));
  return [...new Set(challenges)].sort((a, b) => rank(a) - rank(b)).join(', ');
}

/** For a request that sent no bearer token, which is told of no error. */
export const challengeOf = (checks: readonly SchemeCheck[]): string | undefined =>
  listed(checks.flatMap(({ challenge }) => challenge ?? [])) || undefined;

export const invalidTokenChallenge = (checks: readonly SchemeCheck[]): string =>
  listed(
    checks.flatMap((check) =>
      isBearer(check)
        ? withParameters(check.challenge!, 'error="invalid_token"')
        : (check.challenge ?? []),
    ),
  );

export const scopeChallenge = ({ challenge }: SchemeCheck, { needed }: MissingScopes): string =>
  withParameters(challenge!, `error="insufficient_scope", scope=${quoted(needed.join(' '))}`);
