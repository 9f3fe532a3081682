import { setupError } from '../../document/diagnostics.js';
import { madeFrom } from '../../util/made-from.js';
import type { Awaitable } from '../../util/values.js';
import { userIdentityOf } from '../accounts/identity.js';
import type { Context, Stage } from '../context.js';
import { servicesOf } from '../services.js';
import { addressOf } from './client-address.js';
import { throttled, type Counters } from './counters.js';
import { parseRate } from './rate.js';

export interface Throttle {
  /** Counts the request, and gives the seconds that it must wait, or 0 to let it through. */
  wait(ctx: Context): Awaitable<number>;
}

/** Whose count a request adds to; undefined where it is not counted. */
type KeyOf = (ctx: Context) => string | undefined;

export interface ThrottleOptions {
  /** Such as `60/min`, `1000/day` or `5/15min`. */
  readonly rate: string;
  /**
   * `user` (the default) counts each user, and anonymous callers by address. `anonymous` counts
   * only those. `address` counts everyone by address. A function gives a key of your own.
   */
  readonly by?: 'user' | 'anonymous' | 'address' | KeyOf;
  /** Throttles with the same scope and rate share their counts. */
  readonly scope?: string;
}

const byAddress: KeyOf = (ctx) => `address:${addressOf(ctx.request)}`;

const KEYS = new Map<unknown, KeyOf>([
  ['address', byAddress],
  ['anonymous', (ctx) => (ctx.user ? undefined : byAddress(ctx))],
  ['user', (ctx) => (ctx.user ? `user:${userIdentityOf(ctx.user)}` : byAddress(ctx))],
]);

/** A throttle with no scope is named after the operation that first uses it, in each app. */
const placesByApp = new WeakMap<Counters, Map<Throttle, string>>();

/**
 * Limits how often a caller may ask. List several for a burst and a sustained rate.
 *
 * @example throttles = [throttle({ rate: '10/s' }), throttle({ rate: '1000/day' })];
 */
export function throttle(options: ThrottleOptions): Throttle {
  const { rate: text, by = 'user', scope } = options;
  const rate = parseRate(text);
  const keyOf = typeof by === 'function' ? by : KEYS.get(by);
  if (!keyOf) {
    throw setupError('throttle_invalid', {
      message: `A throttle cannot count by ${JSON.stringify(by)}.`,
      fix: 'Set "by" to "user", "anonymous", "address" or a function that gives a key.',
    });
  }
  const made: Throttle = {
    wait(ctx) {
      const key = keyOf(ctx);
      if (key === undefined) return 0;
      const { counters } = servicesOf(ctx);
      const name =
        scope === undefined
          ? `place:${placesByApp.get(counters)?.get(made) ?? ctx.operation.id}`
          : `scope:${scope}`;
      return counters.get(name, rate).add(String(key));
    },
  };
  return madeFrom(options, made);
}

/** Gives each new throttle a name that every process of the app agrees on. */
export function nameThrottles(
  throttles: readonly Throttle[],
  label: string,
  counters: Counters,
): void {
  const places = placesByApp.get(counters) ?? new Map<Throttle, string>();
  placesByApp.set(counters, places);
  for (const each of throttles) {
    if (places.has(each)) continue;
    const earlier = [...places.values()].filter((place) => place.startsWith(`${label}#`));
    places.set(each, `${label}#${earlier.length}`);
  }
}

/** Every throttle counts the request, and the longest wait is the answer. */
export function compileThrottles(
  throttles: readonly Throttle[],
  label: string,
  counters: Counters,
): Stage | undefined {
  if (throttles.length === 0) return undefined;
  nameThrottles(throttles, label, counters);
  const settle = (waits: readonly number[]): void => {
    // A `false` or a forgotten `return` would otherwise count as no wait.
    if (!waits.every(Number.isFinite)) {
      throw new TypeError(`A throttle of ${label} must give the seconds to wait, or 0.`);
    }
    const longest = Math.max(...waits);
    if (longest > 0) throw throttled(longest);
  };
  return (ctx) => {
    const waits = throttles.map((each) => each.wait(ctx));
    return waits.every((wait) => typeof wait === 'number')
      ? settle(waits)
      : Promise.all(waits.map((wait) => Promise.resolve(wait))).then(settle);
  };
}
