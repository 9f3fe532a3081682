// The app's options that decide how a request is answered. app/options.ts adds the rest.
import type { Negotiator } from '../http/negotiation.js';
import type { Problem } from '../http/problem.js';
import type { ApiResponse } from '../http/respond.js';
import type { Context } from '../policies/context.js';
import type { Policies, PolicyOptions } from '../policies/contracts.js';
import type { Versioning } from '../policies/versioning.js';
import type { Awaitable } from '../util/values.js';
import type { Metadata } from './metadata-types.js';
import type { Templates } from './template-types.js';

/**
 * Gets every error, with the problem that specset made of it. Return another problem, a whole
 * answer from `respond`, or nothing to keep it.
 */
export type ErrorHandler = (
  error: unknown,
  problem: Problem,
  ctx: Context,
) => Awaitable<Problem | ApiResponse | undefined | void>;

/** Where one of specset's own pages is, and who may open it. Anyone may, unless it says more. */
export interface PageOptions {
  /** Below the base path. */
  readonly path?: string;
  readonly permissions?: Policies['permissions'];
}

/** Lets pages of other origins call the API. Methods and headers come from the document. */
export interface CorsOptions {
  /** Such as `https://app.example.com`, or `'*'` for any. */
  readonly origins: readonly string[] | '*';
  /** Let them send cookies. It needs a list of origins. */
  readonly credentials?: boolean;
  /** Seconds for which a browser may keep the answer to a preflight; 600 by default. */
  readonly maxAge?: number;
  /** Request headers to allow, besides the usual ones and those of the document. */
  readonly allowedHeaders?: readonly string[];
  /** Response headers that pages may read, besides the usual ones and those of the document. */
  readonly exposedHeaders?: readonly string[];
}

export interface IdempotencyOptions {
  /** Seconds for which a key is remembered; a day by default. */
  readonly lifetime?: number;
}

export interface Outcome {
  readonly status: number;
  /** Milliseconds until the last byte was handed over, or the client left. */
  readonly duration: number;
  /** What was thrown, if anything. */
  readonly error: unknown;
}

/** Called as a request starts. The function that it returns is called as the request ends. */
export type Observer = (ctx: Context) => ((outcome: Outcome) => void) | undefined | void;

/** The options that decide how requests are answered. */
export interface ViewOptions extends PolicyOptions {
  /** Answer operations that have no handler from the document's examples and schemas. */
  readonly mock?: boolean;
  /** Turn an answer that breaks the document into a 500. For development and tests. */
  readonly validateResponses?: boolean;
  /** The served document, at `/openapi.json` and `/openapi.yaml`. Give its path without an ending. */
  readonly schema?: boolean | PageOptions;
  readonly errorHandler?: ErrorHandler;
  readonly versioning?: Versioning;
  /** Picks the media type of an answer, in place of the `Accept` rules. */
  readonly negotiate?: Negotiator;
  /** Let a POST stand for another method, by `X-HTTP-Method-Override` or a `_method` field. */
  readonly methodOverride?: boolean;
  /** Builds the answer to OPTIONS from the ready one. */
  readonly metadata?: (metadata: Metadata, ctx: Context) => unknown;
  /** HTML pages for errors, by status. A viewset's own come first. */
  readonly templates?: Templates;
  /** Where an HTML page sends a caller who must sign in; it gets the page's path as `next`. */
  readonly loginUrl?: string;
  /** For the operations that declare the header `Idempotency-Key`. */
  readonly idempotency?: IdempotencyOptions;
  /** The key for cursors and ETags: 32 characters or more. By default, one kept in the database. */
  readonly secret?: string;
  readonly cors?: CorsOptions;
  /** Refuse requests for any other host, so that a forged `Host` cannot poison links. */
  readonly allowedHosts?: readonly string[];
  /** Log one line for every request. Failures of the server are logged in any case. */
  readonly accessLog?: boolean;
  /** A hook for metrics and tracing. */
  readonly observe?: Observer;
}
