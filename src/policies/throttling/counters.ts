import { createHash } from 'node:crypto';
import type { FastifyBaseLogger } from 'fastify';
import type { RateLimiterAbstract } from 'rate-limiter-flexible';
import type { Diagnostics } from '../../document/diagnostics.js';
import { ApiError } from '../../http/errors.js';
import { counted } from '../../util/text.js';
import { once } from '../../util/values.js';
import { unavailable } from '../unavailable.js';
import type { Rate } from './rate.js';
import { connectRedis, type RedisOptions } from './redis.js';

/** Callers that one counter in memory tells apart. Past it, the one seen first is forgotten. */
const KEYS_IN_MEMORY = 100_000;
const LONGEST_KEY = 64;

/** Counts events for each key, in fixed windows. */
export interface Counter {
  /** Counts one, and gives the seconds to wait, or 0 while the rate holds. */
  add(key: string): Promise<number>;
  /** Takes one back. */
  refund(key: string): Promise<void>;
}

export function throttled(seconds: number, reason = 'Too many requests.'): ApiError {
  const wait = Math.ceil(seconds);
  const detail = `${reason} Try again in ${counted(wait, 'second')}.`;
  return new ApiError(429, 'throttled', detail, { headers: { 'retry-after': String(wait) } });
}

function fail(cause: unknown): never {
  throw unavailable(cause);
}

function isRedisUrl(url: string): boolean {
  if (!/^(rediss?:\/\/|\/)/.test(url)) return false;
  try {
    const { username, password } = new URL(url, 'redis://');
    decodeURIComponent(`${username}:${password}`);
    return true;
  } catch {
    return false;
  }
}

const shortened = (key: string): string =>
  key.length > LONGEST_KEY ? createHash('sha256').update(key).digest('base64url') : key;

/** Gives a function that notes a key, and calls `forget` with the oldest when there are too many. */
function keyBound(forget: (key: string) => unknown): (key: string) => void {
  const known = new Set<string>();
  // One live iterator, because a new one would step over every deleted entry again.
  const oldest = known.values();
  return (key) => {
    if (known.add(key).size <= KEYS_IN_MEMORY) return;
    const evicted = oldest.next().value!;
    known.delete(evicted);
    forget(evicted);
  };
}

/** An app's counters, in memory or in Redis. Nothing is loaded or connected until it is needed. */
export class Counters {
  private readonly counters = new Map<string, Counter>();
  private readonly url: string | undefined;
  private readonly tls: RedisOptions['tls'];
  private connection: ReturnType<typeof connectRedis> | undefined;

  constructor(
    redis: string | false | RedisOptions | undefined,
    private readonly setup: { diagnostics: Diagnostics; log: FastifyBaseLogger },
  ) {
    const given = typeof redis === 'object' ? redis : { url: redis, tls: undefined };
    const url = (given.url ?? process.env.REDIS_URL) || undefined;
    [this.url, this.tls] = [url, given.tls];
    if (url !== undefined && !isRedisUrl(url)) {
      setup.diagnostics.error('redis_url_invalid', {
        message: 'The "redis" option or REDIS_URL is not the URL of a Redis server.',
        fix: 'Write it as redis://HOST:PORT, or rediss://USER:PASSWORD@HOST:PORT for TLS. Percent-encode the user and the password: "%" is %25.',
      });
    }
  }

  /** The same name and rate give the same counter, also in another process on the same Redis. */
  get(name: string, rate: Rate): Counter {
    const prefix = `specset:${name}:${rate.requests}/${rate.seconds}`;
    let counter = this.counters.get(prefix);
    if (!counter) this.counters.set(prefix, (counter = this.create(prefix, rate)));
    return counter;
  }

  /** Connects now, so that a wrong password shows at start-up and not in the first request. */
  async connect(): Promise<void> {
    const { refusal, databaseRefusal } = (await this.redis()) ?? {};
    if (databaseRefusal !== undefined) {
      this.setup.diagnostics.warn('redis_database_wrong', {
        message: `Redis refuses the database of the URL, so the counts go to database 0. It says: ${databaseRefusal}`,
        fix: 'Correct or remove the number at the end of the "redis" option or REDIS_URL.',
      });
    }
    if (refusal === undefined) return;
    this.setup.diagnostics.warn('redis_password_wrong', {
      message: `Redis refuses the password, so requests that need a count get a 503. It says: ${refusal}`,
      fix: 'Correct the user and the password in the "redis" option or REDIS_URL.',
    });
  }

  /** It counts, because a replica or a user with too few rights still answers a ping. */
  async ready(): Promise<void> {
    if (this.url !== undefined) await this.get('ready', { requests: 1, seconds: 1 }).add('probe');
  }

  async close(): Promise<void> {
    (await this.connection)?.client.disconnect();
  }

  private redis(): Counters['connection'] {
    if (this.url !== undefined) {
      this.connection ??= connectRedis(this.url, this.tls, this.setup.log);
    }
    return this.connection;
  }

  private create(keyPrefix: string, { requests, seconds }: Rate): Counter {
    const load = once(async (): Promise<RateLimiterAbstract> => {
      const options = { keyPrefix, points: requests, duration: seconds };
      const storeClient = (await this.redis())?.client;
      const { RateLimiterMemory, RateLimiterRedis } = await import('rate-limiter-flexible');
      return storeClient
        ? new RateLimiterRedis({ ...options, storeClient })
        : new RateLimiterMemory(options);
    });
    const note =
      this.url === undefined
        ? keyBound((key) => load().then((limiter) => limiter.delete(key)))
        : undefined;
    return {
      async add(longKey) {
        const key = shortened(longKey);
        note?.(key);
        // `penalty` counts as `consume` does, but rejects only when the store fails.
        const count = await (await load()).penalty(key).catch(fail);
        return count.consumedPoints > requests ? Math.max(count.msBeforeNext, 1) / 1000 : 0;
      },
      async refund(key) {
        await (await load()).reward(shortened(key)).catch(fail);
      },
    };
  }
}
