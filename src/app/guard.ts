// `app.specset.guard`, which puts the API's policies in front of a plain Fastify route.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { createEndpoint } from '../core/create-endpoint.js';
import type { Endpoint } from '../core/endpoint.js';
import { RequestContext } from '../core/request-context.js';
import type { Runtime } from '../core/runtime.js';
import type { SecurityRequirement } from '../document/api.js';
import { formatDiagnostics, isError, setupError, SetupError } from '../document/diagnostics.js';
import { answerFailure } from '../pipeline/failure.js';
import type { Context } from '../policies/context.js';
import type { Policies } from '../policies/contracts.js';
import { IncomingRequest } from '../routing/incoming.js';
import { remember } from '../util/collections.js';
import { didYouMean } from '../util/suggest.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** Who is calling, on a route that has passed `app.specset.guard`. */
    specset?: Pick<Context, 'user' | 'auth' | 'db'>;
  }
}

export interface GuardOptions extends Policies {
  /** As on an operation. By default, the document's top-level `security`. */
  readonly security?: readonly SecurityRequirement[];
}

/** A `preHandler` or `onRequest` hook. It answers a refused request itself, with a problem. */
export type Guard = (request: FastifyRequest, reply: FastifyReply, done: () => void) => void;

const OPTIONS = ['security', 'authentication', 'permissions', 'throttles'];

/** A misspelt option would leave the route without its policy. */
function checkGuardOptions(options: GuardOptions): void {
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown === undefined) return;
  throw setupError('option_invalid', {
    message: `guard() has no option "${unknown}".${didYouMean(unknown, OPTIONS)}`,
    fix: `Use only ${OPTIONS.join(', ')}.`,
  });
}

function endpointFor(
  runtime: Runtime,
  options: GuardOptions,
  id: string,
  method: string,
): Endpoint {
  const schemes = options.security?.flatMap(Object.keys) ?? [];
  const places = runtime.sites.flatMap((site) => site.apis.map((api) => ({ site, api })));
  const { site, api } =
    places.find(({ api }) => schemes.every((name) => api.securitySchemes.has(name))) ?? places[0]!;
  const { security = api.security } = options;
  const path = '/';
  const operation = { id, method, path, security, tags: [], deprecated: false, parameters: [] };
  return createEndpoint(
    {
      runtime,
      site,
      api,
      operation: { ...operation, responses: new Map() },
      path,
      aliases: [],
      name: id,
      action: id,
      group: undefined,
      viewset: undefined,
      model: undefined,
      // The route has a handler of its own, so a scheme that nothing checks is an error.
      handler: () => undefined,
      detail: false,
      builtin: false,
      forBrowsers: true,
    },
    [options],
  );
}

async function admit(ctx: RequestContext): Promise<void> {
  const { authenticate, permit, throttle } = ctx.endpoint.guards;
  for (const stage of [authenticate, permit, throttle]) await stage?.(ctx);
  ctx.request.specset = ctx;
}

/** Gives `app.specset.guard`, which puts the app's policies in front of a plain Fastify route. */
export function createGuard(runtime: Runtime): (options?: GuardOptions) => Guard {
  let made = 0;
  return (options = {}) => {
    checkGuardOptions(options);
    const id = `guard ${++made}`;
    // Permissions judge by the operation's method, and a route may have several.
    const byMethod = new Map<string, Endpoint>();
    const endpointOf = (method: string): Endpoint =>
      remember(byMethod, method, () => endpointFor(runtime, options, id, method));

    const known = runtime.diagnostics.all.length;
    void endpointOf('POST').guards;
    const found = runtime.diagnostics.all.splice(known);
    if (found.some(isError)) throw new SetupError(found);
    if (found.length > 0) process.emitWarning(formatDiagnostics(found));

    return (request, reply, done) => {
      const endpoint = endpointOf(request.method);
      const raw = new IncomingRequest(request, reply);
      const ctx = new RequestContext(endpoint, request, reply, raw, undefined);
      ctx.params = { ...(request.params as object) };
      admit(ctx).then(
        () => done(),
        (error: unknown) => answerFailure(ctx, error),
      );
    };
  };
}
