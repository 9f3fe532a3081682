import type { FastifyReply, FastifyRequest } from 'fastify';
import { createBuiltin, UNGUARDED } from '../core/create-endpoint.js';
import type { Endpoint } from '../core/endpoint.js';
import { offersFormat } from '../core/links.js';
import { RequestContext, type AskedFormat } from '../core/request-context.js';
import type { Runtime } from '../core/runtime.js';
import { ApiError, NotFoundError } from '../http/errors.js';
import { hostCheck } from '../http/hosts.js';
import { mayHaveMethodField, methodInHeader } from '../http/method-override.js';
import { claimedBy } from '../http/parameters/pair-readers.js';
import { queryValue } from '../http/parameters/query-string.js';
import { fromFastifyError } from '../http/problem.js';
import { keepVary } from '../http/vary.js';
import { optionsEndpoint } from '../metadata/options-endpoint.js';
import { answerFailure } from '../pipeline/failure.js';
import { observeRequest } from '../pipeline/observe.js';
import { runPipeline } from '../pipeline/pipeline.js';
import { isTokenEndpoint, negotiateForOAuth, takesOAuthForm } from '../pipeline/token-endpoint.js';
import { traceRequest } from '../pipeline/tracing.js';
import { nextBatch } from '../util/event-loop-batch.js';
import { isRecord } from '../util/values.js';
import { Cors } from './cors.js';
import { resumeAfterErrorHooks, runErrorHooks } from './error-hooks.js';
import { EventStreams } from './event-streams.js';
import { IncomingRequest, pathOf } from './incoming.js';
import { allowedMethods, bestEndpoint, RouteTable, type RouteMatch } from './table.js';

function askedFormat(
  endpoint: Endpoint,
  queryText: string,
  suffix: string | undefined,
): AskedFormat | undefined {
  if (suffix !== undefined) return { name: suffix, bySuffix: true };
  const name = queryText.includes('format=') ? queryValue(queryText, 'format') : undefined;
  if (!name) return undefined;
  // A document may give `format` a meaning of its own; then it counts only where it names one of ours.
  const { parameters } = endpoint.operation;
  const isClaimed =
    parameters.some((each) => each.in === 'querystring') ||
    claimedBy(parameters.filter((each) => each.in === 'query'))('format');
  const isOurs = !isClaimed || (name !== 'api' && offersFormat(endpoint, name));
  return isOurs ? { name, bySuffix: false } : undefined;
}

/** Where a request leads. */
export interface Destination {
  readonly endpoint: Endpoint;
  /** If not, the endpoint only has the request's path, and the answer is a refusal or to OPTIONS. */
  readonly answers: boolean;
  /** The path's parameters, still percent-encoded. */
  readonly values: readonly string[];
}

function destinationAmong(
  matches: RouteMatch['matches'],
  incoming: IncomingRequest,
): Destination | undefined {
  const { method } = incoming;
  for (const { entries, values } of matches) {
    incoming.pathValues = values;
    const endpoint =
      bestEndpoint(entries, method, incoming) ??
      (method === 'HEAD' ? bestEndpoint(entries, 'GET', incoming) : undefined);
    if (endpoint) return { endpoint, answers: true, values };
  }
  const [first] = matches;
  return first && { endpoint: first.entries[0]!, answers: false, values: first.values };
}

/** Set on a request once its hooks are behind it: from then on, the reply's status is the action's. */
const IS_DISPATCHED = Symbol('specset.dispatched');

type Dispatched = FastifyRequest & { [IS_DISPATCHED]?: true };

/** An action whose operation declares no body may read the stream itself. It logs as nothing. */
function exposeUnreadBody({ request, raw: { content }, operation }: RequestContext): void {
  if (operation.body || request.body === undefined) return;
  request.body = Buffer.isBuffer(content)
    ? content
    : Object.assign(content, { toJSON: () => ({}) });
}

/** Takes each request from Fastify to the pipeline of its endpoint. */
export class Dispatcher {
  readonly eventStreams = new EventStreams();
  /** By version, where versions share their paths. The one under `undefined` is the default. */
  private readonly tables = new Map<string | undefined, RouteTable>();
  /** Stands in for the endpoint of a request that has none. */
  private readonly unrouted: Endpoint;
  private readonly cors: Cors | undefined;
  private readonly checkHost: ((request: FastifyRequest) => void) | undefined;

  constructor(private readonly runtime: Runtime) {
    const { sites, formats, diagnostics, options } = runtime;
    const { versioning, cors, allowedHosts } = options;
    const sharesPaths = versioning !== undefined && versioning.carrier?.in !== 'path';
    const versions = new Set(sharesPaths ? sites.flatMap(({ version }) => version ?? []) : []);
    const tableOf = (version: string | undefined): RouteTable => {
      const own = sites.filter((site) => !sharesPaths || (site.version ?? version) === version);
      return new RouteTable(
        own,
        sites.filter((site) => !own.includes(site)),
        formats.names,
        diagnostics,
      );
    };
    for (const version of versions) this.tables.set(version, tableOf(version));
    const usual = this.tables.get(versioning?.default) ?? [...this.tables.values()][0];
    this.tables.set(undefined, usual ?? tableOf(undefined));
    this.unrouted = createBuiltin(runtime, sites[0]!, {
      id: 'unrouted',
      name: 'Error',
      path: '',
      produces: 'application/json',
      policies: [UNGUARDED],
      handler: () => undefined,
    });
    this.cors = cors && new Cors(cors);
    this.checkHost = allowedHosts && hostCheck(allowedHosts);
  }

  /** A Fastify handler. A path that no endpoint has goes to Fastify's not-found handler. */
  readonly handle = (request: Dispatched, reply: FastifyReply): void => {
    request[IS_DISPATCHED] = true;
    const incoming = this.incomingOf(request, reply);
    // A request with a body joins the event loop's batch later, when its body is read.
    if (request.method !== 'GET') return this.route(incoming, reply);
    nextBatch()
      .then(() => this.route(incoming, reply))
      .catch((error: unknown) => this.refuse(request, reply, error));
  };

  /** Fastify's error handler. As in Fastify, a hook may set the status and then throw. */
  readonly handleError = (error: unknown, request: Dispatched, reply: FastifyReply): void => {
    if (resumeAfterErrorHooks(reply)) return;
    const status = request[IS_DISPATCHED] ? undefined : reply.statusCode;
    this.refuse(request, reply, fromFastifyError(error, status));
  };

  /** Fastify's not-found handler. It also gets the methods that Fastify has no routes for. */
  readonly handleUnknown = (request: FastifyRequest, reply: FastifyReply): void => {
    const { matches } = this.find(new IncomingRequest(request, reply));
    const endpoints = matches.flatMap(({ entries }) => entries);
    const allowed = allowedMethods(endpoints);
    const isOtherMethod = endpoints.length > 0 && !allowed.includes(request.method);
    this.refuse(request, reply, isOtherMethod ? wrongMethod(allowed) : new NotFoundError());
  };

  /** Answers with a problem where there is no endpoint to answer. */
  refuse(request: FastifyRequest, reply: FastifyReply, error: unknown): void {
    // Fastify parses a body even on its way to the not-found handler; the path is the first fault.
    if (request.is404 && isAboutBody(error)) return this.handleUnknown(request, reply);
    // OAuth's clients read only errors of their own kind, whoever refuses them.
    const found = this.destinationOf(request);
    const ctx = new RequestContext(
      found?.answers && isTokenEndpoint(found.endpoint) ? found.endpoint : this.unrouted,
      request,
      reply,
      new IncomingRequest(request, reply),
      undefined,
    );
    traceRequest(ctx, () => {
      this.prepare(ctx);
      void answerFailure(ctx, error);
    });
  }

  /** Gives false if the request is no CORS preflight for one of the API's paths. */
  answerPreflight(request: FastifyRequest, reply: FastifyReply): boolean {
    const { method, headers, url } = request;
    if (!this.cors || method !== 'OPTIONS' || !headers['access-control-request-method']) {
      return false;
    }
    // A preflight lacks the header that would name a version.
    const endpoints = [...new Set(this.tables.values())]
      .flatMap((table) => table.find(pathOf(url)).matches)
      .flatMap(({ entries }) => entries);
    if (endpoints.length > 0) this.cors.answerPreflight(request, reply, endpoints);
    return endpoints.length > 0;
  }

  /** Gives the CORS headers to an answer that a hook has sent by itself. */
  shareAnswerOfHook(request: Dispatched, reply: FastifyReply): void {
    if (request[IS_DISPATCHED] || reply.hasHeader('access-control-allow-origin')) return;
    this.cors?.addHeaders(request, reply, this.destinationOf(request)?.endpoint ?? this.unrouted);
  }

  /** Whether some version of the API has the URL's path. */
  hasPath(url: string): boolean {
    const path = pathOf(url);
    for (const table of this.tables.values()) if (table.find(path).matches.length > 0) return true;
    return false;
  }

  /** Where the request would lead if it were answered now. */
  destinationOf(request: FastifyRequest): Destination | undefined {
    try {
      const incoming = this.incomingOf(request);
      return destinationAmong(this.find(incoming).matches, incoming);
    } catch {
      // A version's reader may need what a hook has yet to add. If it fails again, `handle` says so.
      return undefined;
    }
  }

  /** Whether the request's method is unknown until its form has been looked into. */
  readsMethodFromForm(request: FastifyRequest): boolean {
    return this.mayOverride(request) && mayHaveMethodField(request.headers);
  }

  private mayOverride({ method }: FastifyRequest): boolean {
    return method === 'POST' && Boolean(this.runtime.options.methodOverride);
  }

  private incomingOf(request: FastifyRequest, reply?: FastifyReply): IncomingRequest {
    const incoming = new IncomingRequest(request, reply);
    if (this.mayOverride(request)) {
      incoming.method = methodInHeader(request.headers) ?? incoming.method;
    }
    return incoming;
  }

  private find({ request, path }: IncomingRequest): RouteMatch {
    const { tables } = this;
    const version = tables.size > 1 ? this.runtime.options.versioning?.read(request) : undefined;
    return (tables.get(version) ?? tables.get(undefined)!).find(path);
  }

  private route(incoming: IncomingRequest, reply: FastifyReply): void {
    const { request, method } = incoming;
    const { matches, suffix } = this.find(incoming);
    if (matches.length === 0) return reply.callNotFound();
    if (this.answerPreflight(request, reply)) return;
    const { endpoint, answers, values } = destinationAmong(matches, incoming)!;
    incoming.pathValues = values;
    if (answers) return this.run(endpoint, incoming, reply, suffix);
    const allowed = allowedMethods(matches.flatMap(({ entries }) => entries));
    if (method === 'OPTIONS') {
      reply.header('allow', allowed.join(', '));
      return this.run(optionsEndpoint(matches[0]!.entries), incoming, reply, suffix);
    }
    // An allowed method that found no endpoint lacks the query that its path key demands.
    this.refuse(
      request,
      reply,
      allowed.includes(method) ? new NotFoundError() : wrongMethod(allowed),
    );
  }

  private run(
    endpoint: Endpoint,
    incoming: IncomingRequest,
    reply: FastifyReply,
    suffix: string | undefined,
  ): void {
    const format = askedFormat(endpoint, incoming.queryText, suffix);
    incoming.reportError = runErrorHooks;
    traceRequest(
      new RequestContext(endpoint, incoming.request, reply, incoming, format),
      this.answer,
    );
  }

  private readonly answer = (ctx: RequestContext): void => {
    try {
      this.prepare(ctx);
      exposeUnreadBody(ctx);
      this.eventStreams.watch(ctx);
      // Probes call by address, and their answers hold no links.
      if (this.checkHost && !ctx.operation.id.startsWith('specset:health')) {
        this.checkHost(ctx.request);
      }
      runPipeline(ctx);
    } catch (error) {
      void answerFailure(ctx, error);
    }
  };

  /** What an answer and a refusal both begin with. */
  private prepare(ctx: RequestContext): void {
    const { request, reply, endpoint } = ctx;
    keepVary(reply);
    this.cors?.addHeaders(request, reply, endpoint);
    if (request.method === 'POST' && takesOAuthForm(endpoint)) negotiateForOAuth(ctx);
    observeRequest(ctx);
  }
}

const isAboutBody = (error: unknown): boolean =>
  error instanceof ApiError &&
  isRecord(error.cause) &&
  String(error.cause.code).startsWith('FST_ERR_CTP_');

function wrongMethod(allowed: readonly string[]): ApiError {
  const allow = allowed.join(', ');
  return new ApiError(405, 'method_not_allowed', `This path takes only ${allow}.`, {
    headers: { allow },
  });
}
