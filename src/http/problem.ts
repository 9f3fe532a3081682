// Turns errors into problem details, the JSON body of an error response.
import { STATUS_CODES } from 'node:http';
import { isRecord } from '../util/values.js';
import { ApiError, ValidationError, type Fault, type ResponseHeaders } from './errors.js';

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

const isFailure = (status: unknown): status is number =>
  Number.isInteger(status) && Number(status) >= 400 && Number(status) <= 599;

/**
 * Reads the status and the headers that Fastify, its plugins and hooks put on what they throw.
 * `replyStatus` counts where that has none.
 */
export function fromFastifyError(error: unknown, replyStatus?: number): unknown {
  if (error instanceof ApiError) return error;
  const {
    statusCode,
    status: named,
    code,
    message,
    headers,
  } = isRecord(error) ? error : { message: error };
  const status = [statusCode, named, replyStatus].find(isFailure);
  if (status === undefined || status === 500) return error;
  if (code === 'FST_ERR_BAD_URL') {
    return new ValidationError({ in: 'path', message: 'The path has a broken percent-escape.' });
  }
  const title = statusTitle(status);
  // The cause of a server's failure is for the log alone.
  const detail = status < 500 && typeof message === 'string' ? message : `${title}.`;
  return new ApiError(status, title.toLowerCase().replace(/\W+/g, '_'), detail, {
    cause: error,
    headers: isRecord(headers) ? (headers as ResponseHeaders) : undefined,
  });
}
