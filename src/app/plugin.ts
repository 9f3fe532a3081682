import type { FastifyBaseLogger, FastifyInstance, FastifyPluginAsync } from 'fastify';
import fastifyPlugin from 'fastify-plugin';
import { endpointNamed, relativeUrl } from '../core/links.js';
import { databaseOf } from '../core/request-context.js';
import type { Runtime } from '../core/runtime.js';
import { formatDiagnostics, type Diagnostic } from '../document/diagnostics.js';
import type { Reverse } from '../http/exchange.js';
import { takesIdempotencyKey } from '../pipeline/idempotency.js';
import { isSafe } from '../policies/methods.js';
import type { Dispatcher } from '../routing/dispatcher.js';
import type { Database } from '../store/database.js';
import type { Store } from '../store/store.js';
import { eventLoopBatch } from '../util/event-loop-batch.js';
import { assemble } from './assemble.js';
import { addCorsHooks } from './fastify/cors-hooks.js';
import { normalisedPrefixOf } from './fastify/paths.js';
import { createApiScope, type ApiScope } from './fastify/routes.js';
import { createGuard, type Guard, type GuardOptions } from './guard.js';
import type { Options } from './options.js';
import { planApp, type AppPlan } from './plan.js';
import { normalisePath } from './sites.js';

/** What specset adds to a Fastify instance, as `app.specset`. */
export interface Specset {
  /** The path of an operation. In a request, `ctx.reverse` gives a whole URL. */
  readonly reverse: Reverse;
  /** The database outside any request: no row scopes, and no transaction unless you open one. */
  readonly db: Database;
  /** Makes a `preHandler` that gives a plain Fastify route the API's policies. */
  readonly guard: (options?: GuardOptions) => Guard;
  /** @internal */
  readonly runtime: Runtime;
}

declare module 'fastify' {
  interface FastifyInstance {
    readonly specset: Specset;
  }
}

/** What the commands and the test client add to a user's options. */
export interface Harness {
  /** Takes the warnings of start-up, in place of the log. */
  readonly onWarnings?: (warnings: readonly Diagnostic[]) => void;
  /** Nobody will add plain routes or hooks, so what only they need is left out. */
  readonly apiOnly?: true;
  /** The document is being edited, so going back to an earlier one is no rollback. */
  readonly standing?: 'latest';
  readonly onQuery?: (sql: string) => void;
}

export const databaseUrlOf = ({ database }: Options): string =>
  database || process.env.DATABASE_URL || 'sqlite:specset.sqlite';

async function connect(
  { options, catalog, bindings, diagnostics }: AppPlan,
  { onQuery, standing }: Harness,
  log: FastifyBaseLogger,
): Promise<Store | undefined> {
  const keepsAnswers = [...bindings].some(
    ([operation, { handler }]) => handler && takesIdempotencyKey(operation),
  );
  if (catalog.size === 0 && !options.database && !keepsAnswers) return undefined;
  const { openStore } = await import('../store/store.js');
  const { formats, hashids, limits } = options;
  return openStore({
    catalog,
    url: databaseUrlOf(options),
    formats,
    hashids,
    limits,
    migration: { standing, onWait: (message) => log.warn(message) },
    usesIdempotencyKeys: keepsAnswers,
    expectsWrites: [...bindings].some(([{ method }, { handler }]) => handler && !isSafe(method)),
    onQuery,
    batch: eventLoopBatch,
    diagnostics,
  });
}

function decorationOf(runtime: Runtime): Specset {
  return {
    runtime,
    guard: createGuard(runtime),
    reverse: (operationId, params) =>
      relativeUrl(endpointNamed(operationId, runtime.sites), params),
    get db() {
      return databaseOf(runtime).session();
    },
  };
}

/** Calls the `setup` option, and waits for the plugins that it registers. */
export async function runSetup(fastify: FastifyInstance, { setup }: Options): Promise<void> {
  if (!setup) return;
  await setup(fastify);
  await fastify.after();
}

export interface Installed {
  readonly dispatcher: Dispatcher;
  readonly api: ApiScope;
}

/** Readies a Fastify instance for the API's routes, and closes what it opened when that closes. */
export async function install(
  fastify: FastifyInstance,
  options: Options,
  ownPrefix = '',
  harness: Harness = {},
  beforeScope?: () => Promise<void>,
): Promise<Installed> {
  const plan = await planApp(options);
  plan.diagnostics.throwIfErrors();
  const prefix = normalisedPrefixOf(fastify) + normalisePath(ownPrefix);
  const store = await connect(plan, harness, fastify.log);
  const { runtime, dispatcher } = await assemble(plan, { store, log: fastify.log, prefix }).catch(
    async (error: unknown) => {
      await store?.close();
      throw error;
    },
  );
  fastify.addHook('preClose', () => dispatcher.eventStreams.close());
  fastify.addHook('onClose', async () => {
    await Promise.all([runtime.policies.close(), store?.close()]);
  });
  await runtime.policies.connect();
  if (!fastify.hasDecorator('specset')) fastify.decorate('specset', decorationOf(runtime));
  const coverWithCors =
    options.cors && !harness.apiOnly ? addCorsHooks(fastify, dispatcher) : undefined;
  await beforeScope?.();
  const api = await createApiScope(
    fastify,
    { runtime, dispatcher, prefix },
    harness.apiOnly ?? false,
  );
  coverWithCors?.(api.scope);
  const { warnings } = plan.diagnostics;
  if (harness.onWarnings) {
    harness.onWarnings(warnings);
  } else if (
    warnings.length > 0 &&
    ['trace', 'debug', 'info', 'warn'].includes(fastify.log.level)
  ) {
    fastify.log.warn(formatDiagnostics(warnings));
  }
  return { dispatcher, api };
}

type PluginOptions = Options & { readonly prefix?: string };

/**
 * specset inside an existing Fastify app.
 *
 * @example await app.register(specset, { prefix: '/api', document: 'openapi.yaml', viewsets });
 */
export const specset: FastifyPluginAsync<PluginOptions> = fastifyPlugin(
  async (fastify: FastifyInstance, { prefix, ...options }: PluginOptions) => {
    // Before the API's scope is made, which inherits only the `onRoute` hooks that exist by then.
    const { api } = await install(fastify, options, prefix, {}, () => runSetup(fastify, options));
    api.addRoutes();
  },
  { name: 'specset', fastify: '5.x' },
);
