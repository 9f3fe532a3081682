import { setTimeout as delay } from 'node:timers/promises';
import type { FastifyBaseLogger } from 'fastify';
import type { Redis } from 'ioredis';
import { messageOf } from '../../util/values.js';

const TIMEOUT = 2000;
const LONGEST_RETRY_DELAY = 1000;

/** A client that fails at once while Redis is away, and keeps trying to get back. */
export async function connectRedis(url: string, log: FastifyBaseLogger): Promise<Redis> {
  const { Redis } = await import('ioredis');
  const client = new Redis(url, {
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    // A count that is sent again would count twice.
    autoResendUnfulfilledCommands: false,
    connectTimeout: TIMEOUT,
    commandTimeout: TIMEOUT,
    retryStrategy: (attempt) => Math.min(attempt * 100, LONGEST_RETRY_DELAY),
  });
  let reported = false;
  client.on('ready', () => (reported = false));
  client.on('error', (error) => {
    // Only the message is logged, because the error of a failed AUTH holds the password.
    if (!reported) log.error(`Redis is unavailable: ${messageOf(error)}`);
    reported = true;
  });
  // The listener has reported a failure, and the client goes on trying.
  const connected = client.connect().catch(() => undefined);
  // The handshake is several commands, each with a timeout of its own.
  await Promise.race([connected, delay(TIMEOUT, undefined, { ref: false })]);
  return client;
}
