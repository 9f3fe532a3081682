// Gives Fastify a route for each operation, and catch-all routes for every other way to write its
// URL. All of them lead to the dispatcher, whose router alone decides which operation answers.
import { METHODS } from 'node:http';
import type {
  FastifyInstance,
  FastifyRequest,
  FastifySchema,
  RouteHandlerMethod,
  RouteOptions,
} from 'fastify';
import { endpointsIn, type Endpoint } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import type { Dispatcher } from '../../routing/dispatcher.js';
import { bodyLimitOf, leaveBodiesUnread, takeBodyFromHooks, watchBody } from './bodies.js';
import { OperationRoutes } from './operation-routes.js';
import { onlyWhere } from './path-constraint.js';
import {
  catchAllOf,
  couldOutrank,
  fastifyUrlOf,
  isExpressible,
  normalisedPrefixOf,
  startOf,
} from './paths.js';
import { standInsFor, takeHooks } from './route-hooks.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** On the route of one of specset's operations or pages. */
    operationId?: string;
  }
}

/** What is known of an app once all its plugins have loaded. */
export interface FinishedApp {
  /** Of its own routes. */
  readonly urls: readonly string[];
  readonly hasRouteHooks: boolean;
}

/** The API's scope in a Fastify app, before it has routes. */
export interface ApiScope {
  readonly scope: FastifyInstance;
  /** Give `app` only when no more routes or hooks can follow. */
  readonly addRoutes: (app?: FinishedApp) => void;
  /** Whether a URL starts like one of the API's. */
  readonly isNear: (url: string) => boolean;
}

interface ApiParts {
  readonly runtime: Runtime;
  readonly dispatcher: Dispatcher;
  readonly prefix: string;
}

function addMethods(fastify: FastifyInstance, { sites, diagnostics }: Runtime): void {
  for (const { operation } of endpointsIn(sites)) {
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

function catchAllsOf({ runtime, prefix }: ApiParts): Set<string> {
  const templates = endpointsIn(runtime.sites).flatMap(({ path, aliases }) => [path, ...aliases]);
  const patterns = new Set(templates.map((template) => catchAllOf(template, prefix)));
  if (prefix !== '' && patterns.has(catchAllOf(prefix, prefix))) patterns.add(prefix);
  return patterns;
}

/**
 * Where Fastify's router is to keep an operation's route. If that could cost the app one of its
 * own, it is a place that no request reaches, and the operation's requests come by a catch-all.
 */
function placeOf(
  scope: FastifyInstance,
  endpoint: Endpoint,
  prefix: string,
  appUrls: readonly string[] | undefined,
): string {
  const { path, operation } = endpoint;
  const isFree = (url: string): boolean => !scope.hasRoute({ method: operation.method, url });
  const url = fastifyUrlOf(endpoint);
  const start = startOf(path, prefix);
  const isHarmless = appUrls?.every((appUrl) => !couldOutrank(url, start, appUrl));
  if (isHarmless && isExpressible(path) && isFree(url)) return url;
  let aside = `/#${path.replace(/[:*?]/g, '_')}`;
  while (!isFree(aside)) aside += '#';
  return aside;
}

function addRoutes(
  scope: FastifyInstance,
  parts: ApiParts,
  routes: OperationRoutes | undefined,
  app: FinishedApp | undefined,
): void {
  const { runtime, dispatcher, prefix } = parts;
  // The reply is a thenable, so a plugin that wraps this in an async function waits for the answer.
  const handler: RouteHandlerMethod = (request, reply) => (
    dispatcher.handle(request, reply),
    reply
  );
  let isWrapped = false;
  const enter: RouteHandlerMethod = (request, reply) => {
    takeBodyFromHooks(request);
    return isWrapped && routes ? routes.handle(request, reply) : dispatcher.handle(request, reply);
  };

  // Ours is the last `onRoute` hook, and sees what the others have made of the route being added.
  let adopt: ((options: RouteOptions) => void) | undefined;
  scope.addHook('onRoute', (options) => adopt?.(options));
  const added: RouteOptions[] = [];
  function add(
    key: Endpoint | string,
    route: Pick<RouteOptions, 'method' | 'url' | 'config'>,
    changes: (options: RouteOptions) => Partial<RouteOptions>,
  ): void {
    adopt = (options) => {
      // A hook may add routes of its own.
      if (options.config?.operationId !== route.config?.operationId) return;
      const { config, schema, bodyLimit } = options;
      const hooks = takeHooks(options);
      routes?.declared.set(key, { config, schema, bodyLimit, hooks, handler: options.handler });
      isWrapped ||= options.handler !== handler;
      added.push(Object.assign(options, { handler: enter }, changes(options)));
    };
    const url = route.url.slice(normalisedPrefixOf(scope).length) || '/';
    const isCatchAll = typeof key === 'string';
    const bodyLimit = isCatchAll ? runtime.limits.bodySize : bodyLimitOf(key);
    scope.route({
      ...route,
      // Plugins that document the routes, such as @fastify/swagger, leave these out.
      ...((isCatchAll || key.builtin) && { schema: { hide: true } as FastifySchema }),
      bodyLimit: Math.min(Math.ceil(bodyLimit) || 1, Number.MAX_SAFE_INTEGER),
      url,
      handler,
      exposeHeadRoute: false,
      prefixTrailingSlash: 'no-slash',
    });
    // Plugins that list the routes keep these options.
    Object.assign(added.at(-1)!, { url: route.url });
    adopt = undefined;
  }

  const ownPaths = onlyWhere(scope, (url) => dispatcher.hasPath(url));
  for (const url of catchAllsOf(parts)) {
    add(url, { method: scope.supportedMethods, url, config: {} }, ({ constraints }) => ({
      constraints: { ...constraints, ...ownPaths },
    }));
  }
  // A mock of a large document would start much later for routes that no plugin hears of.
  const routesMocks = runtime.options.mock && (app?.hasRouteHooks ?? true);
  for (const endpoint of routes ? endpointsIn(runtime.sites) : []) {
    const { method, id } = endpoint.operation;
    if (!endpoint.handler && !routesMocks) continue;
    if (!scope.supportedMethods.includes(method)) continue;
    add(endpoint, { method, url: fastifyUrlOf(endpoint), config: { operationId: id } }, () => ({
      url: placeOf(scope, endpoint, prefix, app?.urls),
    }));
  }

  if (!routes) return;
  const hooks = [...routes.declared.values()].map((route) => route.hooks);
  const standIns = standInsFor(hooks, routes);
  // Fastify reads a route's hooks from its options only when it gets ready.
  for (const options of added) Object.assign(options, standIns);
}

/** With `isAlone`, nothing but the API is in the app, and no hook could see an operation's route. */
export async function createApiScope(
  fastify: FastifyInstance,
  parts: ApiParts,
  isAlone: boolean,
): Promise<ApiScope> {
  const { runtime, dispatcher, prefix } = parts;
  const routes = isAlone ? undefined : new OperationRoutes(dispatcher, prefix);
  addMethods(fastify, runtime);
  let scope = fastify;
  await fastify.register(async (outer) => {
    const watch = (request: FastifyRequest): void => watchBody(request, runtime.limits.bodySize);
    scope = routes ? (await routes.createScope(outer, watch)).scope : outer;
    leaveBodiesUnread(scope, dispatcher, (request) => routes?.locate(request));
    scope.setErrorHandler(dispatcher.handleError);
  });
  return {
    scope,
    addRoutes: (app) => addRoutes(scope, parts, routes, app),
    isNear: (url) =>
      [...catchAllsOf(parts)].some(
        (each) => each.endsWith('*') && url.startsWith(each.slice(0, -1)),
      ),
  };
}
