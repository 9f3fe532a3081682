import type { FastifyBaseLogger } from 'fastify';
import type { Redis } from 'ioredis';
import { messageOf } from '../../document/values.js';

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
  await client.connect().catch(() => undefined);
  return client;
}
