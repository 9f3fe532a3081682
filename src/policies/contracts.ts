// What users set as policies, and what they are compiled into.
import type { FastifyBaseLogger } from 'fastify';
import type { Api, Operation } from '../document/api.js';
import type { Diagnostics } from '../document/diagnostics.js';
import type { ModelName, Row } from '../document/register.js';
import type { Where } from '../store/database.js';
import type { Store } from '../store/internal-api.js';
import type { Catalog, Field, Model } from '../store/model.js';
import type { RowCondition } from '../store/row-condition.js';
import type { Awaitable } from '../util/values.js';
import type { UserOptions } from './accounts/user-model.js';
import type { AuthenticateFunction, Authenticator } from './authentication/authenticator.js';
import type { Context, Stage } from './context.js';
import type { Permission } from './permissions/permission.js';
import type { RedisOptions } from './throttling/redis.js';
import type { Throttle } from './throttling/throttle.js';

/** Set on the app, a viewset or one action. The narrowest wins; none waives `security`. */
export interface Policies {
  /** By the name of a security scheme. */
  readonly authentication?: Readonly<Record<string, Authenticator | AuthenticateFunction>>;
  /** All must allow the request. */
  readonly permissions?: readonly Permission[];
  readonly throttles?: readonly Throttle[];
}

export interface PolicyOptions extends Policies {
  /** Where the conventions do not find the user model or its fields. `false` for no user model. */
  readonly users?: UserOptions | false;
  /** The rows of each model that exist for a caller: conditions, any of a list of them, all or none. */
  readonly rowScopes?: {
    readonly [Name in ModelName]?: (ctx: Context) => Where<Name> | readonly Where<Name>[] | boolean;
  };
  /** Other origins whose pages may write with the user's cookies, as `https://app.example.com`. */
  readonly trustedOrigins?: readonly string[];
  /** A `redis://` URL for the throttles' counts. By default `REDIS_URL`, or else memory. */
  readonly redis?: string | RedisOptions | false;
}

export interface PolicySetup {
  readonly apis: readonly Api[];
  readonly catalog: Catalog;
  /** Undefined where there are no models, or where the app is only checked. */
  readonly store: Store | undefined;
  readonly diagnostics: Diagnostics;
  readonly log: FastifyBaseLogger;
}

export interface GuardTarget {
  readonly operation: Operation;
  readonly api: Api;
  /** Names the target in messages and in the throttles' keys, so it must not vary between runs. */
  readonly label: string;
  readonly model?: Model;
  /** What the operation does to the model's rows, where it is a standard action that writes them. */
  readonly writes?: 'new rows' | 'stored rows';
  /** The narrowest first, without the app's. */
  readonly chain: readonly Policies[];
  /** For built-in pages and OPTIONS: a scheme with no authenticator never passes, and is no error. */
  readonly lenient?: boolean;
}

/** The permissions of one operation, compiled. */
export interface PermissionGuards {
  /** The stage that asks the request checks. Undefined where everyone passes. */
  readonly permit?: Stage;
  readonly hasObjectPermissions: boolean;
  /** Throws 401 or 403 unless the caller may act on this row. */
  checkObject(ctx: Context, row: Row): Awaitable<void>;
  /** The same as a question. Without a row, only the request checks can refuse. */
  allows(ctx: Context, row?: Row): Awaitable<boolean>;
  /** The rows that `allows` accepts. `unknown` stands for each check that cannot be put into SQL. */
  rowCondition(ctx: Context, unknown: boolean): Promise<RowCondition>;
  /** Every object check can be put into SQL. */
  readonly fitsSql: boolean;
  /** The fields at which its owner rules start: `project`, for `isOwner('project__owner')`. */
  readonly ownerFields: ReadonlySet<Field>;
}

/** The policies of one operation, compiled. A stage that has nothing to do is undefined. */
export interface Guards extends PermissionGuards {
  readonly authenticate?: Stage;
  readonly throttle?: Stage;
  /** The list that is in force, as the user wrote it. */
  readonly permissions: readonly Permission[];
  /** The same with what specset adds, as it does for the user model. */
  readonly allPermissions: readonly Permission[];
  /** Whether the credentials that signed the caller in would meet this operation's `security`. */
  meetsSecurity(ctx: Context): boolean;
  /** Whether a caller who is already authenticated could do this operation. Counts nothing. */
  may(ctx: Context, row?: Row): Promise<boolean>;
  /** The value of `WWW-Authenticate`. */
  readonly challenge: string | undefined;
  /** Nothing keeps an anonymous caller out. */
  readonly open: boolean;
}
