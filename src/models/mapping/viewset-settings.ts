// What the model layer reads of a `ModelViewSet`, and which steps the user's class overrides.
import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { ViewSet } from '../../core/viewset.js';
import type { AnyModel, Row } from '../../document/register.js';
import type { Context } from '../../policies/context.js';
import type { Permission } from '../../policies/permissions/permission.js';
import type { Query, Values } from '../../store/database.js';
import type { Awaitable } from '../../util/values.js';
import type { Filter, Pagination } from '../lists/public-types.js';

// Declared as methods, so that a function may name a narrower type for its rows.
interface Computation<Name extends AnyModel> {
  one(row: Row<Name>, ctx: Context): unknown;
  batch(rows: readonly Row<Name>[], ctx: Context): Awaitable<readonly unknown[]>;
}

/**
 * The values of `x-computed` properties, by name. `batch` gets all the rows of an answer at once
 * and gives their values in the same order, so that one query can serve them all.
 */
export type Computed<Name extends AnyModel = AnyModel> = Readonly<
  Record<string, Computation<Name>['one'] | Pick<Computation<Name>, 'batch'>>
>;

/**
 * Who may read, and who may write, single fields. They hold wherever the model's rows are reached.
 * Without `write`, those who may read a field may write it.
 *
 * @example fieldPermissions = { pay: { read: [or(isAdmin, isOwner('user'))], write: [isAdmin] } };
 */
export type FieldPermissions = Readonly<
  Record<string, { readonly read?: readonly Permission[]; readonly write?: readonly Permission[] }>
>;

export const MODEL_ACTIONS = [
  'list',
  'create',
  'retrieve',
  'update',
  'partialUpdate',
  'destroy',
  'bulkCreate',
  'bulkUpdate',
  'bulkPartialUpdate',
  'bulkDestroy',
  'add',
  'remove',
] as const;

export type ModelAction = (typeof MODEL_ACTIONS)[number];

export const isModelAction = (action: string): action is ModelAction =>
  (MODEL_ACTIONS as readonly string[]).includes(action);

export const isReadAction = (action: string): boolean => action === 'list' || action === 'retrieve';

export const isPartialAction = (action: string): boolean => /partialUpdate$/i.test(action);

/** The standard actions that are about one row. */
export const ROW_ACTION = /^(retrieve|update|partialUpdate|destroy)$/;

/** The methods of `ModelViewSet` that are steps of actions, and never bind to an operation. */
export const MODEL_STEPS: readonly string[] = [
  'getQuery',
  'getObject',
  'filter',
  'listOf',
  'performCreate',
  'performUpdate',
  'performDestroy',
];

/** Holds `ModelViewSet.prototype`, so that the steps can tell the class without importing it. */
export const BASE_PROTOTYPE = Symbol('stock');

/** A `ModelViewSet` as its steps see it. model-viewset.ts says what each member is for. */
export interface ModelViewSetLike extends ViewSet {
  readonly [BASE_PROTOTYPE]: object;
  readonly model?: string;
  readonly actions?: readonly string[];
  readonly lookup?: string;
  readonly computed?: Computed;
  readonly filters?: Readonly<Record<string, Filter>>;
  readonly searchFields?: readonly string[];
  readonly pagination?: Pagination;
  readonly expand?: readonly string[];
  readonly only?: readonly string[];
  readonly exclude?: readonly string[];
  readonly fieldPermissions?: unknown;
  getQuery(ctx: Context): Query;
  getObject(ctx: Context): Awaitable<Row>;
  filter(ctx: Context, query?: Query): Promise<Query>;
  performCreate(ctx: Context, values: Values): Promise<Row>;
  performUpdate(ctx: Context, row: Row, values: Values): Promise<Row>;
  performDestroy(ctx: Context, row: Row): Promise<void>;
}

export function asModelViewSet(viewset: object | undefined): ModelViewSetLike | undefined {
  return viewset && BASE_PROTOTYPE in viewset ? (viewset as ModelViewSetLike) : undefined;
}

/** The endpoint's viewset, if that is a `ModelViewSet` and has a model. */
export const modelViewSetOf = ({ viewset, model }: Endpoint): ModelViewSetLike | undefined =>
  model && asModelViewSet(viewset);

/** Whether the user's class has its own version of a method. */
export function overrides(viewset: ModelViewSetLike, method: string): boolean {
  return Reflect.get(viewset, method) !== Reflect.get(viewset[BASE_PROTOTYPE], method);
}

/** Whether any of the user's methods run in the action, and so could be reading its inputs. */
export const hasOwnCode = perEndpoint((endpoint): boolean => {
  const viewset = modelViewSetOf(endpoint);
  const { action } = endpoint;
  if (!viewset || !isModelAction(action)) return true;
  const reads = isReadAction(action);
  const steps = MODEL_STEPS.filter((hook) => !reads || !hook.startsWith('perform'));
  return [action, 'before', 'after', ...steps].some((method) => overrides(viewset, method));
});

/** Whether the user's class has its own version of one of the endpoint's steps. */
export function overridesStep(endpoint: Endpoint, step: string): boolean {
  const viewset = modelViewSetOf(endpoint);
  return viewset !== undefined && overrides(viewset, step);
}

/** Whether the endpoint is about one row, which the viewset's own `getObject` finds. */
export const findsOwnRow = (endpoint: Endpoint): boolean =>
  ROW_ACTION.test(endpoint.action) && overridesStep(endpoint, 'getObject');

/** False for an inherited action that the viewset's `actions` leave out. */
export function offersAction(viewset: object, action: string): boolean {
  const own = asModelViewSet(viewset);
  if (!own?.actions || !isModelAction(action)) return true;
  return own.actions.includes(action) || overrides(own, action);
}
