import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Operation } from '../document/api.js';
import type { Row, User } from '../document/register.js';
import type { Fault } from '../http/errors.js';
import type {
  NegotiationResult,
  RawRequest,
  RenderedResponse,
  Reverse,
  ShapedResponse,
} from '../http/exchange.js';
import { forwardedPrefix, requestOrigin } from '../http/hosts.js';
import type { Context, Credential, Stage } from '../policies/context.js';
import type { PolicyRuntime } from '../policies/policies.js';
import type { IdempotencyClaim } from '../store/idempotency-keys.js';
import type { Session, Store } from '../store/store.js';
import type { Fields } from '../util/values.js';
import type { Endpoint } from './endpoint.js';
import { endpointNamed, linkTail, relativeLink } from './links.js';
import type { Patch, ValidatedWrite } from './model-hooks.js';
import type { Runtime } from './runtime.js';

const NOTHING: Fields = Object.freeze({});

/** The format that a URL asks for, by its suffix or by `?format=`. */
export interface AskedFormat {
  readonly name: string;
  readonly bySuffix: boolean;
}

/** The `ctx` of one request: what users see of it, and what its stages hand to each other. */
export class RequestContext implements Context {
  params: Fields = NOTHING;
  query: Fields = NOTHING;
  headers: Fields;
  cookies: Fields = NOTHING;
  body: unknown = undefined;
  user: User | undefined = undefined;
  auth: Credential | undefined = undefined;
  version: string | undefined;

  readonly faults: Fault[] = [];
  /** The pointers of the values of a multipart body that came as JSON. */
  jsonParts: readonly string[] | undefined = undefined;
  negotiated: NegotiationResult | undefined = undefined;
  /** The row that a detail route is about, once it is loaded. */
  object: Row | undefined = undefined;
  /** The innermost parent row of a nested route, once it is loaded. */
  parent: Row | undefined = undefined;
  /** Set where the body of a standard update is a patch. */
  patch: Patch | undefined = undefined;
  /** What a standard write is going to store, once the check stage has validated it. */
  write: ValidatedWrite | undefined = undefined;
  /** The rows that are saved, by their values. A nested row that is sent twice is made once. */
  savedRows: Map<object, Row> | undefined = undefined;
  /** The first row that `ModelViewSet.performCreate` has stored in the step that is running. */
  createdRow: Row | undefined = undefined;
  /** The `Idempotency-Key` that this request holds, and the reply's headers before the action. */
  idempotency: { readonly claim: IdempotencyClaim; readonly headers: object } | undefined =
    undefined;
  /** What the action has returned, before it is awaited, unless `after` will get the result. */
  passedOn: unknown = undefined;
  /** How many rows a list has, where its browsable page was given only the first of them. */
  listLength: number | undefined = undefined;
  /** What the action returned; then that cut to its schema; then that as bytes. */
  result: unknown = undefined;
  shaped: ShapedResponse | undefined = undefined;
  rendered: RenderedResponse | undefined = undefined;
  error: unknown = undefined;
  /** Not a request that was made, but a question of what this endpoint would let the caller do. */
  isProbe = false;
  /** Set by the first use of `db`. */
  session: Session | undefined = undefined;

  #origin: string | undefined;
  #state: Fields | undefined;
  #signal: AbortSignal | undefined;

  constructor(
    readonly endpoint: Endpoint,
    readonly request: FastifyRequest,
    readonly reply: FastifyReply,
    readonly raw: RawRequest,
    readonly format: AskedFormat | undefined,
  ) {
    this.headers = raw.headers;
    this.version = endpoint.site.version;
  }

  get operation(): Operation {
    return this.endpoint.operation;
  }

  get action(): string {
    return this.endpoint.action;
  }

  get detail(): boolean {
    return this.endpoint.detail;
  }

  get name(): string {
    return this.endpoint.name;
  }

  get model(): string | undefined {
    return this.endpoint.model?.name;
  }

  get policies(): PolicyRuntime {
    return this.endpoint.runtime.policies;
  }

  get mediaType(): string | undefined {
    return this.negotiated?.mediaType;
  }

  get origin(): string {
    return (this.#origin ??= requestOrigin(this.request) + this.prefix);
  }

  /** What a link that has no host must start with, behind a proxy. */
  get prefix(): string {
    return forwardedPrefix(this.request);
  }

  get state(): Fields {
    return (this.#state ??= {});
  }

  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    this.raw.onDone(() => controller.abort());
    return (this.#signal = controller.signal);
  }

  get db(): Session {
    return (this.session ??= databaseOf(this.endpoint.runtime).session(
      this.policies.callerOf(this),
      this,
    ));
  }

  /** Whether the answer, or the problem, will be a page of the browsable API. */
  get browsing(): boolean {
    const { builtin, forBrowsers } = this.endpoint;
    return (builtin && forBrowsers) || (this.tryNegotiate()?.browsable ?? false);
  }

  /** A getter, so that it can be destructured. */
  get reverse(): Reverse {
    return (operationId, params) => {
      const { runtime, site } = this.endpoint;
      return this.linkTo(endpointNamed(operationId, [site, ...runtime.sites]), params);
    };
  }

  /** An absolute link that keeps this request's format and version. */
  linkTo(target: Endpoint, params: object = NOTHING, fallback: Fields = NOTHING): string {
    const { path, query } = relativeLink(target, params, { version: this.version, ...fallback });
    return this.origin + path + linkTail(this, target, query);
  }

  negotiate(): NegotiationResult {
    const { accept } = this.request.headers;
    return (this.negotiated ??= this.endpoint.responder.negotiate(accept, this.format?.name, this));
  }

  /** Like `negotiate`, but undefined in place of a 406, as when an error is being answered. */
  tryNegotiate(): NegotiationResult | undefined {
    try {
      return this.negotiate();
    } catch {
      return undefined;
    }
  }

  /** The same caller at another endpoint, to ask what they could do there. */
  at(endpoint: Endpoint, raw = this.raw): RequestContext {
    const other = new RequestContext(endpoint, this.request, this.reply, raw, this.format);
    other.user = this.user;
    other.auth = this.auth;
    other.version = this.version;
    other.params = this.params;
    other.negotiated = this.negotiated;
    other.#state = this.state;
    return other;
  }
}

export type RequestStage = Stage<RequestContext>;

/** Every `Context` that specset hands out is a `RequestContext`. */
export function asRequestContext(ctx: Context): RequestContext {
  return ctx as RequestContext;
}

export function databaseOf({ store }: Runtime): Store {
  if (store) return store;
  throw new Error('There is no database. Give a schema "x-model", or set the "database" option.');
}
