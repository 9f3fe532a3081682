// The types that carry a request and its response from one HTTP stage to the next.
import type { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Media, Operation } from '../document/api.js';
import type { AnyOperation, OperationId, PartOf } from '../document/register.js';
import type { ResponseHeaders } from './errors.js';

/** The decoded and valid parts of a request. */
export interface Inputs<Id extends AnyOperation = AnyOperation> {
  params: PartOf<Id, 'params'>;
  query: PartOf<Id, 'query'>;
  /** Every header, by lower-case name; the declared ones have their schema's type. */
  headers: PartOf<Id, 'headers'>;
  cookies: PartOf<Id, 'cookies'>;
  body: PartOf<Id, 'body'>;
}

/** Builds the URL of an operation. Names that its path does not use go into the query. */
export type Reverse = (operationId: OperationId, params?: object) => string;

/** The part of a request's context that depends only on HTTP and the document. */
export interface Exchange<Id extends AnyOperation = AnyOperation> extends Inputs<Id> {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly operation: Operation;
  readonly version: string | undefined;
  /** What links start with: the scheme, the host and any path that a trusted proxy has stripped. */
  readonly origin: string;
  /** The media type of the response, once it is negotiated. */
  readonly mediaType: string | undefined;
  readonly reverse: Reverse;
  /** Aborts when the response has been sent or the client has disconnected. */
  readonly signal: AbortSignal;
}

/** A request before it is decoded. */
export interface RawRequest {
  /** Still percent-encoded, in the order of the names in the operation's path. */
  readonly pathValues: readonly string[];
  /** What follows the `?`, or `''`. */
  readonly queryText: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** The unread body, or its bytes where routing had to look into it. */
  readonly content: Readable | Buffer;
  /** Registers work for after the response is sent, such as removing temporary files. */
  onDone(cleanUp: () => unknown): void;
  /** Runs the app's `onError` hooks, unless the error has come through them. */
  readonly reportError?: (reply: FastifyReply, error: unknown, status: number) => Promise<void>;
}

/** The result of content negotiation. */
export interface NegotiationResult {
  /** Undefined where the operation declares no content. */
  readonly mediaType: string | undefined;
  readonly indent: number;
  /** The caller is a browser, and gets the browsable API's page around `mediaType`. */
  readonly browsable: boolean;
  /** The client picked or expanded properties, so the response need not match its schema. */
  readonly selected?: boolean;
}

/** An action's result, filtered by its schema but not yet rendered. */
export interface ShapedResponse {
  readonly status: number;
  readonly headers: ResponseHeaders | undefined;
  readonly mediaType: string | undefined;
  readonly media: Media | undefined;
  readonly filename: string | undefined;
  readonly data: unknown;
}

/** What goes on the wire. */
export interface RenderedResponse {
  readonly status: number;
  readonly headers: ResponseHeaders | undefined;
  /** The whole `Content-Type`, with its charset. */
  readonly contentType: string | undefined;
  readonly payload: string | Buffer | Readable | undefined;
}
