import { ApiError } from '../../http/errors.js';
import { Semaphore } from '../../util/semaphore.js';
import type { Context } from '../context.js';
import { addressOf } from './client-address.js';
import { throttled, type Counter, type Counters } from './counters.js';
import { parseRate } from './rate.js';

/** How often a password may be wrong. */
export interface FailedLoginRates {
  /** For one username from one address. By default `10/5min`. */
  readonly account?: string;
  /** For all usernames from one address. By default `200/5min`. */
  readonly address?: string;
}

const AT_ONCE_PER_ADDRESS = 4;

/**
 * Every attempt is counted before it is checked and refunded if it was right, so guesses sent
 * together cannot outrun the limit. One address's attempts take turns, so that right ones sent
 * together do not use the limit up.
 */
export class LoginLimits {
  private readonly byAccount: Counter;
  private readonly byAddress: Counter;
  private readonly atOnce: number;
  private readonly queues = new Map<string, Semaphore>();
  private readonly attempting = new WeakSet<Context>();

  constructor(counters: Counters, rates: FailedLoginRates = {}) {
    const account = parseRate(rates.account ?? '10/5min');
    const address = parseRate(rates.address ?? '200/5min');
    this.byAccount = counters.get('login:account', account);
    this.byAddress = counters.get('login:address', address);
    this.atOnce = Math.max(1, Math.min(AT_ONCE_PER_ADDRESS, account.requests, address.requests));
  }

  /** Runs `check`, which gives undefined for a wrong password, or throws 429 in its place. */
  async attempt<Result>(
    ctx: Context,
    username: string,
    check: () => Promise<Result | undefined>,
  ): Promise<Result | undefined> {
    // An authenticator may itself verify a password, and would then wait for its own turn.
    if (this.attempting.has(ctx)) return check();
    const address = addressOf(ctx.request);
    const queue = this.queues.get(address) ?? new Semaphore(this.atOnce);
    this.queues.set(address, queue);
    this.attempting.add(ctx);
    try {
      return await queue.run(() => this.counted(address, username, check));
    } finally {
      this.attempting.delete(ctx);
      if (queue.idle) this.queues.delete(address);
    }
  }

  private async counted<Result>(
    address: string,
    username: string,
    check: () => Promise<Result | undefined>,
  ): Promise<Result | undefined> {
    // The address comes first, so that one that is shut out cannot fill memory with usernames.
    const counts = [
      [this.byAddress, address],
      [this.byAccount, `${address} ${username.toLowerCase()}`],
    ] as const;
    const refund = (taken: number): Promise<unknown> =>
      Promise.all(counts.slice(0, taken).map(([counter, key]) => counter.refund(key)));
    for (const [index, [counter, key]] of counts.entries()) {
      const wait = await counter.add(key);
      if (wait === 0) continue;
      await refund(index + 1);
      throw throttled(wait, 'Too many failed attempts to sign in.');
    }
    const result = await check().catch(async (error: unknown) => {
      // An outage says nothing about the password, and must not lock users out afterwards.
      if (error instanceof ApiError && error.status === 503) await refund(counts.length);
      throw error;
    });
    if (result !== undefined) await refund(counts.length);
    return result;
  }
}
