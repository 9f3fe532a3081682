import type { BatchState } from '../../util/event-loop-batch.js';

export interface DriverOptions {
  /** Sees each statement, without its values, before it runs. */
  readonly onQuery?: (sql: string) => void;
  readonly readOnly?: boolean;
  /** Where requests are answered in batches, SQLite's reads share one lock for each batch. */
  readonly batch?: BatchState;
  /** Milliseconds to wait for a lock or a connection before answering 503. */
  readonly patience?: number;
}

export const DEFAULT_PATIENCE = 5000;

export const KEPT_STATEMENTS = 1000;

/** Statements worth keeping prepared. The others run rarely, or act when they are prepared. */
export const REUSABLE = /^\s*(select|insert|update|delete|with|savepoint|release)\b/i;
