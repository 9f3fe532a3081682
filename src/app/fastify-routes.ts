import { METHODS } from 'node:http';
import type { FastifyContentTypeParser, FastifyInstance, onRequestHookHandler } from 'fastify';
import { endpointsIn, type Endpoint } from '../core/endpoint.js';
import type { Runtime } from '../core/runtime.js';
import { hasContent } from '../http/body/read-stream.js';
import { fromFastifyError } from '../http/problem.js';
import type { Dispatcher } from '../routing/dispatcher.js';

/**
 * Fastify patterns that cover the endpoints and that never clash with an app's own routes: a
 * wildcard after the first plain segment, and a parameter that can only be empty for the root.
 */
function patternsFor(endpoints: readonly Endpoint[], prefix: string): Set<string> {
  const patterns = new Set<string>();
  for (const path of endpoints.flatMap(({ path, aliases }) => [path, ...aliases])) {
    const below = path.slice(prefix.length);
    const start = /^\/[\w.~-]*/.exec(below)![0];
    patterns.add(below === '/' ? `${prefix}/:root(^$)` : `${prefix}${start}*`);
    if (below === '/' && prefix !== '') patterns.add(prefix);
  }
  return patterns;
}

function addMethods(
  fastify: FastifyInstance,
  endpoints: readonly Endpoint[],
  { diagnostics }: Runtime,
): void {
  for (const { operation } of endpoints) {
    const { method } = operation;
    if (fastify.supportedMethods.includes(method)) continue;
    if (METHODS.includes(method)) {
      fastify.addHttpMethod(method, { hasBody: true });
    } else {
      diagnostics.warn('method_unsupported', {
        message: `Node's HTTP server refuses the method ${method}, so "${operation.id}" cannot be reached.`,
        fix: 'Use a registered HTTP method.',
        at: operation,
      });
    }
  }
}

/** A request with no content has no body, but Fastify would refuse it for a broken Content-Type. */
const ignoreIdleContentType: onRequestHookHandler = ({ headers, method }, _reply, done) => {
  if (headers['content-type'] !== undefined && !hasContent(headers)) delete headers['content-type'];
  // Fastify also refuses a QUERY that names no type, even where its body is optional.
  if (method === 'QUERY') headers['content-type'] ??= 'application/octet-stream';
  done();
};

const leaveUnread: FastifyContentTypeParser = (_request, payload, done) => done(null, payload);

/** Hands the API's paths to the dispatcher, in a scope of their own where bodies are left unread. */
export async function registerRoutes(
  fastify: FastifyInstance,
  runtime: Runtime,
  dispatcher: Dispatcher,
  prefix: string,
): Promise<void> {
  const endpoints = endpointsIn(runtime.sites);
  addMethods(fastify, endpoints, runtime);
  await fastify.register((scope, _options, done) => {
    scope.removeAllContentTypeParsers();
    // Fastify remembers the types that a pattern has matched, but not those left to `*`.
    scope.addContentTypeParser(/^/, leaveUnread);
    scope.addContentTypeParser('*', leaveUnread);
    scope.setErrorHandler((error, request, reply) =>
      dispatcher.refuse(request, reply, fromFastifyError(error)),
    );
    for (const pattern of patternsFor(endpoints, prefix)) {
      scope.route({
        method: scope.supportedMethods,
        url: pattern.slice(normalisedPrefixOf(scope).length) || '/',
        exposeHeadRoute: false,
        prefixTrailingSlash: 'no-slash',
        onRequest: ignoreIdleContentType,
        handler: dispatcher.handle,
      });
    }
    done();
  });
}

export const normalisedPrefixOf = ({ prefix }: FastifyInstance): string =>
  prefix.replace(/\/$/, '');
