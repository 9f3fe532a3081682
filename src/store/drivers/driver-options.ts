import type { Diagnostics } from '../../document/diagnostics.js';
import { DEFAULT_LIMITS, type Limits } from '../../http/limits.js';
import type { BatchState } from '../../util/event-loop-batch.js';

type DriverLimits = Pick<
  Limits,
  'lockTimeout' | 'statementTimeout' | 'transactionTimeout' | 'poolSize'
>;

export interface DriverOptions extends Partial<DriverLimits> {
  /** Sees each statement, without its values, before it runs. */
  readonly onQuery?: (sql: string) => void;
  readonly readOnly?: boolean;
  /** Lets SQLite make a file ready for writes now, while no long read stands in the way. */
  readonly expectsWrites?: boolean;
  /**
   * Set where requests are answered, in batches. SQLite's reads then share one lock for each batch,
   * and the slow ones go to other threads.
   */
  readonly batch?: BatchState;
  /** Takes the warnings about the URL. */
  readonly diagnostics?: Diagnostics;
}

export type DriverSettings = DriverOptions & DriverLimits;

/** Twelve days. Node runs a timer of twice that at once. */
export const LONGEST_TIMEOUT = 2 ** 30 - 1;

export function withDefaults(options: DriverOptions): DriverSettings {
  const limit = (name: keyof DriverLimits): number =>
    Math.min(options[name] ?? DEFAULT_LIMITS[name], LONGEST_TIMEOUT);
  return {
    ...options,
    lockTimeout: limit('lockTimeout'),
    statementTimeout: limit('statementTimeout'),
    transactionTimeout: limit('transactionTimeout'),
    poolSize: limit('poolSize'),
  };
}

/**
 * How a pool is shared out. Transactions that took every connection could each wait for a read, and
 * exports that took every reader would stop all other lists.
 */
export function sharesOf(poolSize: number): Record<'transactions' | 'reads' | 'exports', number> {
  const half = (count: number): number => Math.max(1, Math.floor(count / 2));
  const reads = half(poolSize);
  return { transactions: Math.max(1, poolSize - reads), reads, exports: half(reads) };
}

export const STATEMENT_CACHE_SIZE = 1000;

/** Statements worth caching. The others run rarely, or take effect as soon as they are prepared. */
export const CACHEABLE_STATEMENT = /^\s*(select|insert|update|delete|with|savepoint|release)\b/i;
