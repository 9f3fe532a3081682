import type { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { createBuiltin, UNGUARDED } from '../core/create-endpoint.js';
import type { Endpoint } from '../core/endpoint.js';
import { offersFormat } from '../core/links.js';
import { RequestContext, type AskedFormat } from '../core/request-context.js';
import type { Runtime } from '../core/runtime.js';
import { ApiError, NotFoundError } from '../http/errors.js';
import { hostCheck } from '../http/hosts.js';
import { overriddenMethod } from '../http/method-override.js';
import { claimedBy } from '../http/parameters/pair-readers.js';
import { queryValue } from '../http/parameters/query-string.js';
import { optionsEndpoint } from '../metadata/options-endpoint.js';
import { answerFailure } from '../pipeline/failure.js';
import { observeRequest } from '../pipeline/observe.js';
import { runPipeline } from '../pipeline/pipeline.js';
import { nextBatch } from '../util/event-loop-batch.js';
import { isRecord } from '../util/values.js';
import { Cors } from './cors.js';
import { IncomingRequest } from './incoming.js';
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

/** Takes each request from Fastify to the pipeline of its endpoint. */
export class Dispatcher {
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
  readonly handle = (request: FastifyRequest, reply: FastifyReply): void => {
    const incoming = new IncomingRequest(request, reply);
    const refuse = (error: unknown): void => this.refuse(request, reply, error);
    // A request with a body joins the event loop's batch later, when its body is read.
    if (incoming.method === 'GET') {
      nextBatch()
        .then(() => this.route(incoming))
        .catch(refuse);
    } else if (incoming.method === 'POST' && this.runtime.options.methodOverride) {
      overriddenMethod(incoming.headers, incoming.content as Readable)
        .then((override) => this.route(Object.assign(incoming, override)))
        .catch(refuse);
    } else {
      this.route(incoming);
    }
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
    const ctx = new RequestContext(
      this.unrouted,
      request,
      reply,
      new IncomingRequest(request, reply),
      undefined,
    );
    this.cors?.addHeaders(request, reply, this.unrouted);
    observeRequest(ctx);
    void answerFailure(ctx, error);
  }

  private find({ request, path }: IncomingRequest): RouteMatch {
    const { tables } = this;
    const version = tables.size > 1 ? this.runtime.options.versioning?.read(request) : undefined;
    return (tables.get(version) ?? tables.get(undefined)!).find(path);
  }

  private route(incoming: IncomingRequest): void {
    const { request, reply, method } = incoming;
    const { matches, suffix } = this.find(incoming);
    if (matches.length === 0) return reply.callNotFound();
    if (this.cors && method === 'OPTIONS' && request.headers['access-control-request-method']) {
      return this.cors.answerPreflight(
        request,
        reply,
        matches.flatMap(({ entries }) => entries),
      );
    }
    for (const { entries, values } of matches) {
      incoming.pathValues = values;
      const endpoint =
        bestEndpoint(entries, method, incoming) ??
        (method === 'HEAD' ? bestEndpoint(entries, 'GET', incoming) : undefined);
      if (endpoint) return this.run(endpoint, incoming, values, suffix);
    }
    const allowed = allowedMethods(matches.flatMap(({ entries }) => entries));
    if (method === 'OPTIONS') {
      reply.header('allow', allowed.join(', '));
      return this.run(optionsEndpoint(matches[0]!.entries), incoming, matches[0]!.values, suffix);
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
    values: readonly string[],
    suffix: string | undefined,
  ): void {
    const { request, reply, queryText } = incoming;
    incoming.pathValues = values;
    const ctx = new RequestContext(
      endpoint,
      request,
      reply,
      incoming,
      askedFormat(endpoint, queryText, suffix),
    );
    try {
      this.cors?.addHeaders(request, reply, endpoint);
      observeRequest(ctx);
      // Probes call by address, and their answers hold no links.
      if (this.checkHost && !endpoint.operation.id.startsWith('specset:health')) {
        this.checkHost(request);
      }
      runPipeline(ctx);
    } catch (error) {
      void answerFailure(ctx, error);
    }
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
