import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import type { ValidatorFactory } from '@fastify/ajv-compiler';
import type { SerializerFactory } from '@fastify/fast-json-stringify-compiler';
import Fastify, { LogController, type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { closeConnectionsInTime } from './app/connections.js';
import { addRoutesLast } from './app/fastify/late-routes.js';
import type { Options } from './app/options.js';
import { install, runSetup, type Harness, type Installed } from './app/plugin.js';
import { clientErrorHandler } from './http/client-errors.js';
import { DEFAULT_LIMITS } from './http/limits.js';
import { once } from './util/values.js';

/** Keeps a proxy's request id if it is harmless in a log; ours differ between processes. */
function requestIds(): (request: IncomingMessage) => string {
  const start = `${randomBytes(4).toString('hex')}-`;
  let count = 0;
  return ({ headers }) => {
    const given = headers['x-request-id'];
    return typeof given === 'string' && /^[\w.:=-]{1,128}$/.test(given) ? given : start + ++count;
  };
}

/** One of Fastify's own schema compilers, loaded only if a plain route needs it. */
function compilerOnDemand<Factory>(name: string): Factory {
  type Build = (...args: unknown[]) => unknown;
  const factory = once(() => (createRequire(import.meta.url)(name) as () => Build)());
  return ((...args: unknown[]) => factory()(...args)) as Factory;
}

function compilersOf({ apiOnly }: Harness): FastifyServerOptions['schemaController'] {
  const buildSerializer = compilerOnDemand<SerializerFactory>(
    '@fastify/fast-json-stringify-compiler',
  );
  // Given any validator, Fastify stops lower-casing the header schemas of plain routes.
  const buildValidator = apiOnly && compilerOnDemand<ValidatorFactory>('@fastify/ajv-compiler');
  return { compilersFactory: { buildSerializer, ...(buildValidator && { buildValidator }) } };
}

function serverOptions({
  limits,
  logger = true,
  trustProxy = false,
}: Options): FastifyServerOptions {
  const bounds = { ...DEFAULT_LIMITS, ...limits };
  const { requestTimeout, headersTimeout } = bounds;
  const http = {
    maxHeaderSize: bounds.headerSize,
    requestTimeout,
    headersTimeout: Math.min(headersTimeout, requestTimeout),
    // Node looks for late requests only this often.
    connectionsCheckingInterval: Math.ceil(Math.min(headersTimeout, requestTimeout) / 10),
  };
  // Fastify's own request lines hold the query, and so perhaps an API key; see `accessLog`.
  return {
    logger,
    trustProxy,
    requestTimeout,
    logController: new LogController({ disableRequestLogging: true }),
    clientErrorHandler: clientErrorHandler(bounds),
    genReqId: requestIds(),
    ...{ http },
  };
}

/** @internal */
export async function buildApp(options: Options, harness: Harness): Promise<FastifyInstance> {
  const app = Fastify({
    ...serverOptions(options),
    schemaController: compilersOf(harness),
    frameworkErrors: (error, request, reply): void =>
      // A long value on a path that the API lacks is too long only for a route that it half fits.
      error.code === 'FST_ERR_MAX_PARAM_LENGTH' && api.isNear(request.url)
        ? dispatcher.handleUnknown(request, reply)
        : dispatcher.handleError(error, request, reply),
    ...options.fastify,
  });
  const { dispatcher, api }: Installed = await install(app, options, '', harness);
  closeConnectionsInTime(app, app.specset.runtime.limits.shutdownTimeout);
  app.setErrorHandler(dispatcher.handleError);
  addRoutesLast(app, api, dispatcher.handleUnknown);
  try {
    await runSetup(app, options);
  } catch (error) {
    await app.close().catch(() => {});
    throw error;
  }
  return app;
}

/**
 * Makes a Fastify instance that serves a document. It is not yet listening, and still takes plugins.
 *
 * @example
 * const app = await createApp({ document: 'openapi.yaml', viewsets: { pets: PetViewSet } });
 * await app.listen({ port: 3000 });
 */
export function createApp(options: Options): Promise<FastifyInstance> {
  return buildApp(options, {});
}
