// Turns errors into problem details, the JSON body of an error response.
import { STATUS_CODES } from 'node:http';
import { ApiError, ValidationError, type Fault } from './errors.js';

export const PROBLEM_TYPE = 'application/problem+json';

/** The body of every error response (RFC 9457). */
export interface Problem {
  readonly type: string;
  readonly title: string;
  readonly status: number;
  readonly code: string;
  readonly detail: string;
  readonly errors?: readonly Fault[];
  readonly [extension: string]: unknown;
}

const statusTitle = (status: number): string => STATUS_CODES[status] ?? 'Error';

/** Anything but an `ApiError` is a 500 that tells the client nothing of its cause. */
export function toProblem(error: unknown, errorCount: number): Problem {
  const known =
    error instanceof ApiError
      ? error
      : new ApiError(500, 'server_error', 'The server failed to answer.');
  const { status, code, message: detail, extensions } = known;
  const problem = {
    type: 'about:blank',
    title: statusTitle(status),
    status,
    code,
    detail,
    ...extensions,
  };
  if (!(known instanceof ValidationError)) return problem;
  const errors = known.faults.slice(0, errorCount);
  if (known.faults.length < errorCount) return { ...problem, errors };
  return {
    ...problem,
    detail: `The request has many problems; the first ${errorCount} are listed.`,
    errors,
  };
}

/** Reads the status that Fastify and its plugins put on their errors. */
export function fromFastifyError(error: unknown): unknown {
  if (error instanceof ApiError || !(error instanceof Error)) return error;
  const { statusCode, code } = error as { statusCode?: number; code?: string };
  if (!statusCode || statusCode < 400 || statusCode > 499) return error;
  if (code === 'FST_ERR_BAD_URL') {
    return new ValidationError({ in: 'path', message: 'The path has a broken percent-escape.' });
  }
  const name = statusTitle(statusCode).toLowerCase().replace(/\W+/g, '_');
  return new ApiError(statusCode, name, error.message, { cause: error });
}
