import type { FastifyInstance, InjectOptions } from 'fastify';
import { endpointNamed, relativeUrl } from '../core/links.js';
import type { Operation } from '../document/api.js';
import type { OperationId, PartOf, User } from '../document/register.js';
import { ApiError } from '../http/errors.js';
import { isJson } from '../http/media-type.js';
import type { Database } from '../store/database.js';
import { isDownload } from '../models/mapping/downloads.js';
import { checkResponse } from './check-response.js';
import type { Recorder } from './recorder.js';
import { encodeBody } from './request-body.js';
import { appendQuery, hostOf, serializeHeaders } from './request-parameters.js';
import { toTestResponse, type TestResponse } from './test-response.js';

export interface RequestOptions {
  readonly query?: object;
  readonly headers?: object;
  readonly cookies?: object;
  /** Data, or a string, bytes, a stream, `FormData` or `URLSearchParams` to send as it is. */
  readonly body?: unknown;
  /** The body's media type, or the name of a format such as `form`, `multipart` or `csv`. */
  readonly type?: string;
}

export type CallOptions<Id extends OperationId> = PartOf<Id, 'request'> & {
  readonly type?: RequestOptions['type'];
  /** Which document to call, where several versions have the operation. */
  readonly version?: string;
};

/** The options may be left out where the operation requires nothing. */
type CallArguments<Id extends OperationId> =
  Record<never, never> extends CallOptions<Id>
    ? [options?: CallOptions<Id>]
    : [options: CallOptions<Id>];

/** @internal What a client shares with those that `as` and `with` make of it. */
interface TestServer {
  readonly app: FastifyInstance;
  readonly recorder: Recorder;
  readonly rethrow: boolean;
  readonly validates: boolean;
  readonly close: () => Promise<void>;
}

/**
 * Calls an app with no socket. A call rejects if the answer breaks the document, or a handler
 * crashes.
 */
export class TestClient {
  readonly #server: TestServer;
  readonly #headers: Readonly<Record<string, string>>;

  /** @internal */
  constructor(server: TestServer, headers: Readonly<Record<string, string>>) {
    this.#server = server;
    this.#headers = headers;
  }

  /** The Fastify instance, which takes plugins and routes until the first call. */
  get app(): FastifyInstance {
    return this.#server.app;
  }

  /** The client's own database, with no row scopes. */
  get db(): Database {
    return this.app.specset.db;
  }

  /** A client that passes every security scheme as this user; without `scopes`, with any scope. */
  as(user: User, scopes?: readonly string[]): TestClient {
    return this.with(this.app.specset.runtime.policies.actAs(user, scopes));
  }

  /** A client that sends these headers with every request. */
  with(headers: Readonly<Record<string, string>>): TestClient {
    return new TestClient(this.#server, { ...this.#headers, ...serializeHeaders({ headers }) });
  }

  /** Calls an operation. It asks for JSON, where the operation has any. */
  async call<Id extends OperationId>(
    operationId: Id,
    ...[options]: CallArguments<Id>
  ): Promise<TestResponse<PartOf<Id, 'response'>>> {
    const { params, version, ...rest } = (options ?? {}) as CallOptions<string>;
    const sites = this.app.specset.runtime.sites.filter(
      (site) => version === undefined || site.version === version,
    );
    if (sites.length === 0) throw new Error(`No document has the version "${version}".`);
    const endpoint = endpointNamed(operationId, sites);
    const { operation, responder } = endpoint;
    const accept = responder.offers.find(isJson);
    const client = accept && !this.#headers.accept ? this.with({ accept }) : this;
    const response = await client.#send(
      operation.method,
      relativeUrl(endpoint, params),
      rest,
      operation,
    );
    return response as TestResponse<PartOf<Id, 'response'>>;
  }

  /** Sends anything to a path, or a link from an answer. `Body` types the response's body. */
  request<Body = unknown>(
    method: string,
    url: string,
    options: RequestOptions = {},
  ): Promise<TestResponse<Body>> {
    return this.#send(method, url, options) as Promise<TestResponse<Body>>;
  }

  get<Body = unknown>(url: string, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('GET', url, options);
  }

  post<Body = unknown>(url: string, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('POST', url, options);
  }

  put<Body = unknown>(url: string, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('PUT', url, options);
  }

  patch<Body = unknown>(url: string, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('PATCH', url, options);
  }

  delete<Body = unknown>(url: string, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('DELETE', url, options);
  }

  /** Stops the app and removes its database. */
  close(): Promise<void> {
    return this.#server.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #send(
    method: string,
    url: string,
    options: RequestOptions,
    operation?: Operation,
  ): Promise<TestResponse> {
    const { app, recorder, rethrow, validates } = this.#server;
    const { runtime } = app.specset;
    const host = hostOf(url, runtime.options.allowedHosts);
    const headers: Record<string, string> = {
      host,
      ...this.#headers,
      ...serializeHeaders(options, operation),
    };
    const { body, type = headers['content-type'] } = options;
    const sent =
      body === undefined ? undefined : await encodeBody(body, type, runtime.formats, operation);
    const { raw, ctx, queries } = await recorder.inject(app, {
      method: method.toUpperCase() as InjectOptions['method'],
      url: appendQuery(url, options.query, operation),
      headers: { ...headers, ...(sent && { 'content-type': sent.type }) },
      payload: sent?.bytes,
      // Any method may be sent, QUERY and a document's own among them.
      validate: false,
    });
    const crashed =
      raw.statusCode >= 500 && ctx?.error !== undefined && !(ctx.error instanceof ApiError);
    if (crashed && rethrow) throw ctx.error;
    const response = toTestResponse(raw, queries, ctx !== undefined && isDownload(ctx));
    if (ctx && validates) checkResponse(ctx, response);
    return response;
  }
}
