import { isIP } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import type { FastifyBaseLogger } from 'fastify';
import type { Redis } from 'ioredis';
import { memberOf, messageOf } from '../../util/values.js';

export interface RedisOptions {
  /** By default `REDIS_URL`. */
  readonly url?: string;
  /** As for Node's `tls.connect`, such as `ca`, `cert` and `key`. It turns TLS on for any URL. */
  readonly tls?: ConnectionOptions;
}

interface RedisConnection {
  readonly client: Redis;
  /** What Redis said, if it refused the password of the first attempt. */
  readonly refusal: string | undefined;
  /** What Redis said, if it refused the URL's database. The client is then in database 0. */
  readonly databaseRefusal: string | undefined;
}

const TIMEOUT = 2000;
const LONGEST_RETRY_DELAY = 1000;

/** What a primary answers once a failover has made it a replica. The address leads elsewhere by then. */
const DEMOTED = /\b(?:READONLY|MASTERDOWN)\b/;
const WRONG_PASSWORD = /^(?:WRONGPASS|NOAUTH|ERR invalid password)\b/;

function tlsOptionsOf(url: string, tls: RedisOptions['tls']): RedisOptions['tls'] {
  if (!tls && !url.startsWith('rediss:')) return undefined;
  const host = new URL(url, 'redis://').hostname.replace(/^\[|\]$/g, '');
  // Hosts that share an address choose the certificate, and the database, by this name.
  return { ...(host && !isIP(host) && { servername: host }), ...tls };
}

/** A client that fails at once while Redis is away, and keeps trying to get back. */
export async function connectRedis(
  url: string,
  tls: RedisOptions['tls'],
  log: FastifyBaseLogger,
): Promise<RedisConnection> {
  const { Redis } = await import('ioredis');
  const client = new Redis(url, {
    tls: tlsOptionsOf(url, tls),
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    // A count that is sent again would count twice.
    autoResendUnfulfilledCommands: false,
    connectTimeout: TIMEOUT,
    commandTimeout: TIMEOUT,
    // A peer that vanished sends nothing, not even a reset, so silence ends the connection.
    socketTimeout: TIMEOUT,
    reconnectOnError: ({ message }) => DEMOTED.test(message),
    retryStrategy: (attempt) => Math.min(attempt * 100, LONGEST_RETRY_DELAY),
  });
  let reported: string | undefined;
  let refusal: string | undefined;
  let databaseRefusal: string | undefined;
  client.on('ready', () => (reported = undefined));
  client.on('error', (error) => {
    // Only the message is used, because the error of a failed AUTH holds the password.
    const message = messageOf(error);
    const isRefusal = WRONG_PASSWORD.test(message);
    if (!isRefusal && memberOf(memberOf(error, 'command'), 'name') === 'select') {
      if (!databaseRefusal) {
        log.warn(`Redis refuses the database, so the counts go to database 0: ${message}`);
      }
      databaseRefusal = message;
      return;
    }
    const state = isRefusal ? 'refuses the password' : 'is unavailable';
    if (isRefusal) refusal = message;
    if (reported !== state) log.error(`Redis ${state}: ${message}`);
    reported = state;
  });
  // The listener has reported a failure, and the client goes on trying.
  const connected = client.connect().catch(() => undefined);
  // The handshake is several commands, each with a timeout of its own.
  await Promise.race([connected, delay(TIMEOUT, undefined, { ref: false })]);
  return { client, refusal, databaseRefusal };
}
