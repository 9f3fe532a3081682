// An issuer's key set, which stays in use for a while when the issuer cannot be reached.
import type { FastifyBaseLogger } from 'fastify';
import type { JWTVerifyGetKey } from 'jose';
import { messageOf } from '../../util/values.js';
import { unavailable } from '../unavailable.js';

const MINUTE = 60_000;
/** After this long the set is fetched again, so that a key that was withdrawn stops working. */
const FRESH_FOR = 10 * MINUTE;
/** After this long a set that cannot be fetched again is no longer trusted. */
const USABLE_FOR = 24 * 60 * MINUTE;
/** The least time between two fetches, whatever tokens arrive. */
const PAUSE = MINUTE / 2;
/** The same while there are no usable keys, and so every request fails. One retry is free. */
const SHORT_PAUSE = 1000;
/** For this long after a failed fetch, the issuer counts as down. */
const DOWN_FOR = 2 * MINUTE;

export type KeyFinder = (
  header: Parameters<JWTVerifyGetKey>[0],
  token: Parameters<JWTVerifyGetKey>[1],
  log: FastifyBaseLogger,
) => ReturnType<JWTVerifyGetKey>;

export async function remoteKeys(url: URL): Promise<KeyFinder> {
  const { createRemoteJWKSet, errors } = await import('jose');
  // jose fetches only when it is told to.
  const keys = createRemoteJWKSet(url, { cacheMaxAge: Infinity, cooldownDuration: Infinity });
  let fetchedAt = -Infinity;
  let failure:
    { readonly at: number; readonly cause: unknown; readonly isFirst: boolean } | undefined;
  let fetching: Promise<void> | undefined;
  const age = (): number => Date.now() - fetchedAt;

  async function fetchKeys(log: FastifyBaseLogger): Promise<void> {
    try {
      await keys.reload();
      [fetchedAt, failure] = [Date.now(), undefined];
    } catch (cause) {
      if (!failure) log.warn(`The keys of ${url.origin} cannot be fetched: ${messageOf(cause)}`);
      failure = { at: Date.now(), cause, isFirst: !failure };
    }
  }

  /** While the issuer is known to be down, only requests that have no keys to go by wait for it. */
  async function refresh(log: FastifyBaseLogger): Promise<void> {
    const hasKeys = age() < USABLE_FOR;
    const sinceFailure = Date.now() - (failure?.at ?? -Infinity);
    if (hasKeys ? sinceFailure < PAUSE : sinceFailure < SHORT_PAUSE && !failure?.isFirst) return;
    fetching ??= fetchKeys(log).finally(() => (fetching = undefined));
    if (!hasKeys || sinceFailure >= DOWN_FOR) await fetching;
  }

  return async (header, token, log) => {
    if (age() >= FRESH_FOR) await refresh(log);
    if (age() >= USABLE_FOR) throw unavailable(failure?.cause);
    try {
      return await keys(header, token);
    } catch (error) {
      if (!(error instanceof errors.JWKSNoMatchingKey) || age() < PAUSE) throw error;
      await refresh(log);
      // The key may be a new one, so the token is not known to be wrong.
      if (failure) throw unavailable(failure.cause);
      return keys(header, token);
    }
  };
}
