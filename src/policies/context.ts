import type { AnyOperation, User } from '../document/register.js';
import type { Exchange } from '../http/exchange.js';
import type { Database } from '../store/database.js';
import type { Awaitable } from '../util/values.js';

/** What the caller signed in with. */
export interface Credential {
  /** The name of the security scheme. */
  readonly scheme: string;
  readonly scopes: readonly string[];
  /** The token, key or cookie that was sent. It is left out when `ctx.auth` is logged or copied. */
  readonly token?: string;
  /** What the authenticator adds, such as a JWT's `claims`. */
  readonly [detail: string]: unknown;
}

/** All that an action or a policy knows of a request. Name the operation to have it typed. */
export interface Context<Id extends AnyOperation = AnyOperation> extends Exchange<Id> {
  /** Undefined for an anonymous caller. */
  user: User | undefined;
  auth: Credential | undefined;
  /** The viewset's method, such as `list`; for a plain function, the operationId. */
  readonly action: string;
  /** Whether the route is about one row rather than a collection. */
  readonly detail: boolean;
  /** A name for people, such as `Snippet List`. */
  readonly name: string;
  /** The model that the operation is about, if any. */
  readonly model: string | undefined;
  readonly db: Database;
  /** Room for hooks and actions to share things during this request. */
  readonly state: Record<string, unknown>;
  /** @internal The request negotiates the browsable API's page. Set before `authenticate`. */
  readonly browsing: boolean;
}

/** One step of a request. It refuses the request by throwing. */
export type Stage<Ctx = Context> = (ctx: Ctx) => Awaitable<void>;
