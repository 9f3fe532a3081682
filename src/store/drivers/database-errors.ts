import { ApiError } from '../../http/errors.js';

const RETRY_SOON = { 'retry-after': '1' };

export function databaseUnavailable(cause: unknown): ApiError {
  const detail = 'The database cannot be reached. Try again shortly.';
  return new ApiError(503, 'database_unavailable', detail, { cause, headers: RETRY_SOON });
}

export function databaseBusy(cause?: unknown): ApiError {
  const detail = 'The database is locked or busy with other work. Try again shortly.';
  return new ApiError(503, 'database_busy', detail, { cause, headers: RETRY_SOON });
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
  ) {
    super(message);
  }
}
