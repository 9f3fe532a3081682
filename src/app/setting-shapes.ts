// The names that each object in the options may have. The compiler keeps them in step with the types.
import type { CorsOptions, PageOptions } from '../core/request-options.js';
import type { Rule } from '../core/validators.js';
import type { ViewSet } from '../core/viewset.js';
import type { Parser, Renderer } from '../http/formats.js';
import type { Pagination } from '../models/lists/public-types.js';
import type { ModelViewSet } from '../models/model-viewset.js';
import type { HealthOptions } from '../pages/health.js';
import type { DocsOptions } from '../pages/swagger-ui.js';
import type { UserOptions } from '../policies/accounts/user-model.js';
import type { Authenticator } from '../policies/authentication/authenticator.js';
import type { JwtOptions } from '../policies/authentication/jwt.js';
import type { Permission } from '../policies/permissions/permission.js';
import type { FailedLoginRates } from '../policies/throttling/login-limits.js';
import type { RedisOptions } from '../policies/throttling/redis.js';
import type { Throttle, ThrottleOptions } from '../policies/throttling/throttle.js';
import type { versionBy, Versioning } from '../policies/versioning.js';
import type { Format } from '../schema/compiler-types.js';
import { isRecord } from '../util/values.js';
import type { Mount, Options } from './options.js';

export interface Shape {
  /** The shape of each member, or 0 for one with nothing inside to check. */
  readonly members?: Readonly<Record<string, Shape | 0>>;
  /** The user may add members, so only a name that is nearly a known one is a slip. */
  readonly open?: boolean;
  /** The options of the factory that may have made the object. */
  readonly factory?: Shape;
  /** The shape of each item of a list, or of each value of an object whose names are the user's. */
  readonly each?: Shape;
  /** Members without which data would be open to callers whom the user meant to keep out. */
  readonly guards?: readonly string[];
  /** Members without which the object does nothing. */
  readonly needs?: readonly string[];
  /** What some members hold. A near name with another kind of value is the user's own. */
  readonly holds?: Readonly<Record<string, (value: unknown) => boolean>>;
}

type Members<Type> = Record<Exclude<keyof NonNullable<Type>, symbol>, Shape | 0>;

const closed = <Type>(members: Members<Type>, more?: Shape): Shape => ({ members, ...more });

const open = <Type>(members: Members<Type>, more?: Shape): Shape => ({
  members,
  open: true,
  ...more,
});

const PERMISSION_MEMBERS: Members<Permission> = {
  ...{ hasPermission: 0, hasObjectPermission: 0, rows: 0, message: 0, code: 0 },
  ...{ combines: 0, audience: 0, ownerPath: 0, isPerModel: 0, whyUnfit: 0 },
};

const permissions: Shape = {
  each: open<Permission>(PERMISSION_MEMBERS, { guards: ['hasPermission', 'hasObjectPermission'] }),
};

PERMISSION_MEMBERS.combines = closed<Permission['combines']>({ operator: 0, parts: permissions });

const jwt = closed<JwtOptions>({
  ...{ issuer: 0, audience: 0, jwks: 0, publicKey: 0, secret: 0 },
  ...{ algorithms: 0, clockTolerance: 0, user: 0, audienceClaim: 0, scopeClaim: 0 },
});

const POLICIES = {
  authentication: {
    each: open<Authenticator>(
      { authenticate: 0, extract: 0, challenge: 0, local: 0, checkSetup: 0 },
      { factory: jwt },
    ),
  },
  permissions,
  throttles: {
    each: open<Throttle>(
      { wait: 0 },
      { factory: closed<ThrottleOptions>({ rate: 0, by: 0, scope: 0 }) },
    ),
  },
  versioning: open<Versioning>(
    {
      allowed: 0,
      default: 0,
      read: 0,
      query: 0,
      carrier: closed<Versioning['carrier']>({ in: 0, name: 0 }),
    },
    { factory: closed<Parameters<typeof versionBy>[1]>({ allowed: 0, default: 0, name: 0 }) },
  ),
};

const page = closed<PageOptions>({ path: 0, permissions }, { guards: ['permissions'] });

/** The options that hold objects. `checkOptions` checks `limits` and `idempotency` itself. */
export const OPTIONS_SHAPE: Readonly<Record<string, Shape>> = {
  ...POLICIES,
  mounts: {
    each: closed<Mount>(
      { document: 0, basePath: 0, version: 0, viewsets: 0, operations: 0 },
      { guards: ['viewsets', 'permissions', 'rowScopes'] },
    ),
  },
  hashids: closed<Options['hashids']>({ salt: 0, minLength: 0 }),
  formats: { each: open<Format>({ parse: 0, render: 0 }, { needs: ['parse'] }) },
  parsers: { each: open<Parser>({ mediaTypes: 0, parse: 0 }) },
  renderers: {
    each: open<Renderer>({ mediaTypes: 0, format: 0, streams: 0, download: 0, render: 0 }),
  },
  docs: closed<DocsOptions>(
    {
      path: 0,
      permissions,
      oauth: closed<DocsOptions['oauth']>({ clientId: 0, pkce: 0, parameters: 0 }),
    },
    { guards: ['permissions'] },
  ),
  redis: closed<RedisOptions>({ url: 0, tls: 0 }, { guards: ['tls'] }),
  schema: page,
  health: closed<HealthOptions>({ live: 0, ready: 0 }),
  cors: closed<CorsOptions>({
    origins: 0,
    credentials: 0,
    maxAge: 0,
    allowedHeaders: 0,
    exposedHeaders: 0,
  }),
  users: closed<UserOptions>({
    ...{ model: 0, username: 0, password: 0, active: 0, admin: 0, scopes: 0, rights: 0 },
    ...{ tokenLifetime: 0, sessionLifetime: 0 },
    failedLogins: closed<FailedLoginRates>({ account: 0, address: 0 }),
  }),
} satisfies Partial<Members<Options>>;

type SettingsOf<Class> = {
  [Name in keyof Class as undefined extends Class[Name] ? Name : never]: 0;
};

const VIEWSET_MEMBERS: Members<SettingsOf<ViewSet>> = {
  ...POLICIES,
  policies: { each: { members: POLICIES, open: true } },
  rules: { each: open<Rule>({ fields: 0, check: 0 }) },
  ...{ operations: 0, validators: 0, templates: 0, title: 0 },
};

const isText = (value: unknown): boolean => typeof value === 'string';
const isCode = (value: unknown): boolean => typeof value === 'function' || isRecord(value);

const listOf =
  (fits: (item: unknown) => boolean) =>
  (value: unknown): boolean =>
    Array.isArray(value) && value.length > 0 && value.every(fits);

const recordOf =
  (fits: (item: unknown) => boolean) =>
  (value: unknown): boolean =>
    isRecord(value) && listOf(fits)(Object.values(value));

const having =
  (name: string) =>
  (value: unknown): boolean =>
    isRecord(value) && name in value;

/** An empty list or object would have no effect under the right name either. */
const holds: Record<keyof SettingsOf<ModelViewSet>, (value: unknown) => boolean> = {
  ...{ model: isText, lookup: isText, title: isText, operations: recordOf(isText) },
  ...{ actions: listOf(isText), searchFields: listOf(isText), expand: listOf(isText) },
  ...{ only: listOf(isText), exclude: listOf(isText) },
  ...{ permissions: listOf(isCode), throttles: listOf(isCode), rules: listOf(isCode) },
  ...{ authentication: recordOf(isCode), policies: recordOf(isCode), filters: recordOf(isCode) },
  ...{ validators: recordOf(isCode), templates: recordOf(isCode), computed: recordOf(isCode) },
  fieldPermissions: recordOf(isCode),
  pagination: having('paginate'),
  versioning: having('read'),
};

export const VIEWSET_SHAPE: Shape = { members: VIEWSET_MEMBERS, open: true, holds };

export const MODEL_VIEWSET_SHAPE = open<SettingsOf<ModelViewSet>>(
  {
    ...VIEWSET_MEMBERS,
    pagination: open<Pagination>({ parameters: 0, paginate: 0 }),
    computed: { each: { members: { batch: 0 }, open: true } },
    fieldPermissions: { each: { members: { read: permissions, write: permissions }, open: true } },
    ...{ model: 0, actions: 0, lookup: 0, filters: 0, searchFields: 0 },
    ...{ expand: 0, only: 0, exclude: 0 },
  },
  { holds },
);
