import type { FastifyInstance, FastifyReply, FastifyServerOptions } from 'fastify';
import type { ViewSetSource } from '../binding/viewsets.js';
import type { Diagnostics } from '../document/diagnostics.js';
import type { OperationId } from '../document/register.js';
import type { Parser, Renderer } from '../http/formats.js';
import { DEFAULT_LIMITS, type Limits } from '../http/limits.js';
import type { Result } from '../http/respond.js';
import type { PagesOptions } from '../pages/mount.js';
import type { Context } from '../policies/context.js';
import type { Format } from '../schema/compiler-types.js';
import { didYouMean } from '../util/suggest.js';
import type { Awaitable } from '../util/values.js';

/** What `ctx.reply.send()` gives. */
interface SentReply {
  readonly raw: FastifyReply['raw'];
}

/** A document and the code that answers it. */
export interface Mount {
  /** The path of a JSON or YAML file, or the document itself, which is never changed. */
  readonly document: string | object;
  /** Where its routes start, in place of the path of its first server. */
  readonly basePath?: string;
  /** The version of the API that this document describes. */
  readonly version?: string;
  /** By the name that operationIds start with. */
  readonly viewsets?: Readonly<Record<string, ViewSetSource>>;
  /** Plain functions, by operationId. */
  readonly operations?: {
    readonly [Id in OperationId]?: (ctx: Context<Id>) => Awaitable<Result<Id>> | SentReply;
  };
}

/** docs/options.md describes each of these. */
export interface Options extends Partial<Mount>, PagesOptions {
  /** More documents. They share this app's viewsets, functions, policies and database. */
  readonly mounts?: readonly Mount[];
  /** Follow references to URLs. */
  readonly remoteRefs?: boolean;
  /** `sqlite:FILE` or `postgres://...`. By default `DATABASE_URL`, or else `sqlite:specset.sqlite`. */
  readonly database?: string;
  /** Without a salt, one is made once and kept in the database. */
  readonly hashids?: { readonly salt?: string; readonly minLength?: number };
  /** String formats of your own, by name. */
  readonly formats?: Readonly<Record<string, Format>>;
  readonly parsers?: readonly Parser[];
  readonly renderers?: readonly Renderer[];
  readonly limits?: Partial<Limits>;
  /** As in Fastify; `false` is silent. A plugin uses its app's. */
  readonly logger?: FastifyServerOptions['logger'];
  /** The proxies whose forwarded headers count, as in Fastify. A plugin follows its app. */
  readonly trustProxy?: FastifyServerOptions['trustProxy'];
  /** Any other option of the Fastify instance that `createApp` makes. */
  readonly fastify?: FastifyServerOptions;
  /** Adds plugins, hooks and plain routes to the app. They apply to the API's routes too. */
  readonly setup?: (app: FastifyInstance) => unknown;
}

// The compiler keeps this in step with `Options`.
const KNOWN: Record<keyof Options, 0> = {
  document: 0,
  basePath: 0,
  version: 0,
  viewsets: 0,
  operations: 0,
  mounts: 0,
  remoteRefs: 0,
  database: 0,
  hashids: 0,
  formats: 0,
  parsers: 0,
  renderers: 0,
  limits: 0,
  logger: 0,
  trustProxy: 0,
  fastify: 0,
  setup: 0,
  docs: 0,
  browsable: 0,
  apiRoot: 0,
  health: 0,
  schema: 0,
  mock: 0,
  validateResponses: 0,
  errorHandler: 0,
  versioning: 0,
  negotiate: 0,
  methodOverride: 0,
  metadata: 0,
  templates: 0,
  loginUrl: 0,
  idempotency: 0,
  secret: 0,
  cors: 0,
  allowedHosts: 0,
  accessLog: 0,
  observe: 0,
  users: 0,
  rowScopes: 0,
  trustedOrigins: 0,
  redis: 0,
  authentication: 0,
  permissions: 0,
  throttles: 0,
};

const SHORTEST_SECRET = 32;

/** A misspelt option would silently leave a protection off, so it stops start-up. */
export function checkOptions(options: Options, diagnostics: Diagnostics): void {
  const refuse = (message: string): void =>
    diagnostics.error('option_invalid', {
      message,
      fix: 'See docs/options.md for the options and their values.',
    });
  const refuseUnknown = (given: object, known: object, kind: string): void => {
    for (const name of Object.keys(given).filter((each) => !Object.hasOwn(known, each))) {
      refuse(`There is no ${kind} "${name}".${didYouMean(name, Object.keys(known))}`);
    }
  };
  refuseUnknown(options, KNOWN, 'option');
  refuseUnknown(options.limits ?? {}, DEFAULT_LIMITS, 'limit');
  for (const [name, value] of Object.entries(options.limits ?? {})) {
    if (!Number.isSafeInteger(value) || value < 1) {
      refuse(`limits.${name} must be a whole number above 0.`);
    }
  }
  refuseUnknown(options.idempotency ?? {}, { lifetime: 0 }, 'idempotency setting');
  const { lifetime = 1 } = options.idempotency ?? {};
  if (!Number.isSafeInteger(lifetime) || lifetime < 1) {
    refuse('idempotency.lifetime must be a whole number of seconds above 0.');
  }
  if (options.secret !== undefined && !(options.secret.length >= SHORTEST_SECRET)) {
    refuse(`secret must be text of ${SHORTEST_SECRET} characters or more.`);
  }
  for (const [id, handler] of Object.entries(options.operations ?? {})) {
    if (typeof handler !== 'function') refuse(`operations["${id}"] must be a function.`);
  }
  if (options.setup !== undefined && typeof options.setup !== 'function') {
    refuse('setup must be a function that takes the Fastify instance.');
  }
  if (options.document === undefined && !options.mounts?.length) {
    refuse('The option "document" is missing.');
  }
}
