import { ApiError } from '../../http/errors.js';
import { counted } from '../../util/text.js';

const RETRY_SOON = { 'retry-after': '1' };

export function databaseUnavailable(cause: unknown, why = 'cannot be reached'): ApiError {
  const detail = `The database ${why}. Try again shortly.`;
  return new ApiError(503, 'database_unavailable', detail, { cause, headers: RETRY_SOON });
}

export const databaseClosed = (): ApiError =>
  databaseUnavailable(new Error('The database has been closed.'));

export const isBusy = (error: unknown): error is ApiError =>
  error instanceof ApiError && error.code === 'database_busy';

export function databaseBusy(
  cause?: unknown,
  detail = 'The database is locked or busy with other work. Try again shortly.',
): ApiError {
  return new ApiError(503, 'database_busy', detail, { cause, headers: RETRY_SOON });
}

export function poolFull(work: string, count: number): ApiError {
  const detail = `The pool is full: its ${counted(count, 'connection')} for ${work} stayed in use. Try again shortly.`;
  const cause = new Error('Shorten the work that holds them, or raise limits.poolSize.');
  return new ApiError(503, 'database_busy', detail, { cause, headers: RETRY_SOON });
}

export function databaseDenied(cause: unknown): ApiError {
  const detail = "The database denies the server's own role a right that this needs.";
  return new ApiError(500, 'database_denied', detail, { cause });
}

export function databaseFull(cause: unknown): ApiError {
  const detail = 'The database is full, so nothing was saved.';
  return new ApiError(503, 'database_full', detail, { cause });
}

export function databaseReadOnly(cause: unknown): ApiError {
  const detail = 'The database is read-only, so nothing was saved.';
  return new ApiError(503, 'database_read_only', detail, { cause });
}

export function transactionConflict(cause: unknown): ApiError {
  const detail = 'The request collided with another and changed nothing. Send it again.';
  return new ApiError(409, 'transaction_conflict', detail, { cause, headers: RETRY_SOON });
}

export function transactionTimeout(limit: number, cause: unknown): ApiError {
  const detail = `The transaction was still open after ${limit} ms (limits.transactionTimeout), so nothing was saved.`;
  return new ApiError(503, 'transaction_timeout', detail, { cause });
}

export function transactionEnded(): Error {
  return new Error('The transaction has ended. Await every query before the handler returns.');
}

/** The database refused a row. `value` is one that does not fit the type of its column. */
export class ConstraintError extends Error {
  override readonly name = 'ConstraintError';

  constructor(
    readonly kind: 'unique' | 'foreign key' | 'not null' | 'check' | 'value',
    /** The columns that the database blamed, where it said. */
    readonly columns: readonly string[],
    message: string,
    /** The table of those columns, where it said. */
    readonly table?: string,
  ) {
    super(message);
  }
}

/** PostgreSQL could not read a value that a statement was given as the type that it needs. */
export class OperandError extends ConstraintError {}

/** What the database or the network itself said. */
export function rootCause(error: unknown): unknown {
  if (error instanceof ApiError && error.cause) return rootCause(error.cause);
  return error instanceof AggregateError ? rootCause(error.errors[0]) : error;
}
