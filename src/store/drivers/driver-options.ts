import type { BatchState } from '../../util/event-loop-batch.js';

export interface DriverOptions {
  /** Sees each statement, without its values, before it runs. */
  readonly onQuery?: (sql: string) => void;
  readonly readOnly?: boolean;
  /** Where requests are answered in batches, SQLite's reads share one lock for each batch. */
  readonly batch?: BatchState;
  /** Milliseconds to wait for a lock or a connection before answering 503. */
  readonly lockTimeout?: number;
}

export const DEFAULT_LOCK_TIMEOUT = 5000;

export const STATEMENT_CACHE_SIZE = 1000;

/** Statements worth caching. The others run rarely, or take effect as soon as they are prepared. */
export const CACHEABLE_STATEMENT = /^\s*(select|insert|update|delete|with|savepoint|release)\b/i;
