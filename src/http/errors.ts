import type { Issue } from '../schema/compiler-types.js';
import { counted } from '../util/text.js';

/** One thing that is wrong with a request, and where. */
export interface Fault extends Issue {
  readonly in: 'path' | 'query' | 'header' | 'cookie' | 'body';
}

export type ResponseHeaders = Record<string, string | string[]>;

interface ApiErrorOptions extends ErrorOptions {
  readonly headers?: ResponseHeaders;
  /** More members for the problem. */
  readonly extensions?: Readonly<Record<string, unknown>>;
}

/**
 * An error response. The client sees the status, the code and the detail.
 *
 * @example throw new ApiError(402, 'out_of_credit', 'Top up your account first.');
 */
export class ApiError extends Error {
  override readonly name: string = this.constructor.name;
  readonly headers: ResponseHeaders;
  readonly extensions: Readonly<Record<string, unknown>>;

  constructor(
    readonly status: number,
    readonly code: string,
    detail: string,
    options: ApiErrorOptions = {},
  ) {
    super(detail, options);
    this.headers = { ...options.headers };
    this.extensions = options.extensions ?? {};
  }
}

export class NotFoundError extends ApiError {
  /** `model` names the model that has no such row, where specset's own look-up failed. */
  constructor(
    detail = 'Not found.',
    readonly model?: string,
  ) {
    super(404, 'not_found', detail);
  }
}

/** The caller is known, and may not do this. */
export class PermissionError extends ApiError {
  constructor(detail = 'You do not have permission to do this.', code = 'permission_denied') {
    super(403, code, detail);
  }
}

/** Credentials are wrong or, with the code `not_authenticated`, missing. */
export class AuthenticationError extends ApiError {
  constructor(detail = 'The credentials are not valid.', code = 'authentication_failed') {
    super(401, code, detail);
  }
}

/** A fault as a handler writes it. By default it is about the whole body, with code `invalid`. */
export type FaultInput = string | (Partial<Fault> & Pick<Fault, 'message'>);

export function toFault(input: FaultInput): Fault {
  const fault = typeof input === 'string' ? { message: input } : input;
  const { in: location = 'body', pointer = '', code = 'invalid', message } = fault;
  return { in: location, pointer, code, message };
}

/**
 * A 400 that lists what is wrong with the request.
 *
 * @example throw new ValidationError({ pointer: '/end', message: 'Must be after the start.' });
 */
export class ValidationError extends ApiError {
  readonly faults: readonly Fault[];

  constructor(faults: FaultInput | readonly FaultInput[]) {
    const all = [faults].flat().map(toFault);
    super(400, 'invalid', `${counted(all.length, 'problem')} in the request.`);
    this.faults = all;
  }
}
