// What an action returns to choose its status and headers: `respond` and `redirect`.
import type { OperationId, PartOf } from '../document/register.js';
import { percentEncoded } from '../util/text.js';
import type { ResponseHeaders } from './errors.js';

export interface ResponseOptions {
  readonly status?: number;
  readonly headers?: ResponseHeaders;
  /** The media type, where the action and not `Accept` decides it. */
  readonly type?: string;
  /** Offers the body as a download of this name. */
  readonly filename?: string;
}

/** A body together with its status and headers. */
export class ApiResponse<Body = unknown> {
  /** Keeps an object of the same shape from passing for a response. */
  declare private readonly brand: never;

  constructor(
    readonly body: Body,
    readonly options: ResponseOptions,
  ) {}
}

/**
 * What the action of an operation may return. An `async` one returns a promise of it.
 *
 * @example status(): Result<'jobs.status'> { return { state: 'done' }; }
 */
export type Result<Id extends OperationId> =
  PartOf<Id, 'result'> | ApiResponse<PartOf<Id, 'result'> | PartOf<Id, 'failure'> | undefined>;

/**
 * Picks another status or adds headers. The body is still filtered by that status's schema.
 *
 * @example return respond(job, { status: 202, headers: { 'retry-after': '5' } });
 */
export function respond<Body>(body: Body, options: ResponseOptions = {}): ApiResponse<Body> {
  return new ApiResponse(body, options);
}

/** Sends the client elsewhere; by default with 303, which a browser follows with GET. */
export function redirect(location: string, status = 303): ApiResponse<never> {
  const encoded = location.replace(/[^!-~]+/g, percentEncoded);
  return new ApiResponse(undefined as never, { status, headers: { location: encoded } });
}

/** Changes the body of an action's result, whether or not it came through `respond`. */
export function withBody(result: unknown, body: unknown): unknown {
  return result instanceof ApiResponse ? new ApiResponse(body, result.options) : body;
}

export function resultBody(result: unknown): unknown {
  return result instanceof ApiResponse ? result.body : result;
}
