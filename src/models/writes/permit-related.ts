// Asks the gate about the rows of other models that a write makes, changes, moves or drops.
import type { Endpoint } from '../../core/endpoint.js';
import type { RowChange } from '../../core/model-hooks.js';
import type { Row } from '../../document/register.js';
import type { Model, Relation } from '../../store/model.js';
import { isRecord, type Awaitable } from '../../util/values.js';
import { allowedByAll, fieldRuleOf } from '../access/field-rules.js';
import { gateOf, type Gate } from '../access/gate.js';
import { mayOpen, openingBy } from '../access/named-rows.js';
import { mayWrite } from '../access/own-routes.js';
import type { ParentLink } from '../access/parent-rows.js';
import { refusal } from '../access/probe.js';
import type { Question } from '../access/route-code.js';
import { isSingleton } from '../mapping/model-endpoints.js';
import { hasField } from '../mapping/route-subtype.js';
import type { Verb } from '../mapping/write-verbs.js';
import { rowKeyOf, rowsWithKeys } from '../rows/queries.js';
import { checkPlacementLater } from './placement.js';
import type { FieldLimits, ValidationState } from './validation-state.js';
import type { WritePlan } from './write-plan.js';

function requireAll(
  { ctx }: ValidationState,
  verb: Verb,
  model: Model,
  rows: readonly Row[],
  allowed: { has(row: Row): boolean },
): void {
  if (!rows.every((row) => allowed.has(row))) throw refusal(ctx, verb, model);
}

/** Gives the routes at which the caller could create a row themselves. */
export async function permitCreate(
  { ctx }: ValidationState,
  model: Model,
): Promise<readonly Endpoint[]> {
  const routes = await gateOf(ctx.endpoint, model).creatingRoutes(ctx);
  if (!routes) throw refusal(ctx, 'create', model);
  return routes;
}

/** For rows that leave the parent which is being written. */
export async function permitDrop(
  state: ValidationState,
  verb: 'update' | 'destroy',
  model: Model,
  rows: readonly Row[],
): Promise<void> {
  if (rows.length === 0) return;
  const { ctx } = state;
  requireAll(
    state,
    verb,
    model,
    rows,
    await gateOf(ctx.endpoint, model).writableRows(ctx, verb, rows),
  );
}

export async function permitChange(
  state: ValidationState,
  model: Model,
  rows: readonly Row[],
  by?: ParentLink,
  question?: Question,
): Promise<void> {
  if (rows.length === 0) return;
  const { ctx } = state;
  requireAll(
    state,
    'update',
    model,
    rows,
    await gateOf(ctx.endpoint, model).changeableRows(ctx, rows, by, question),
  );
}

/** Refuses a change to a relation that the field's own permissions close in any of these rows. */
export async function permitField(
  { ctx }: ValidationState,
  field: Relation | undefined,
  rows: readonly Row[],
): Promise<void> {
  const routes = field && fieldRuleOf(ctx.endpoint, field.model, field.name)?.update;
  if (!routes) return;
  const allowed = await allowedByAll(ctx, routes, rows);
  if (!rows.every((row) => allowed.has(row))) throw refusal(ctx, 'update', field.model, field.name);
}

/**
 * Whether linking a stored row takes the right to change it. It does where the link is in the row's
 * own column, where the row's owner rule goes by the link, and where the link would make it a part
 * that only its parent's permissions guard.
 */
function linkChangesRow({ routes, holders }: Gate, { up, down }: ParentLink): boolean {
  if (up?.kind === 'key') return true;
  if (
    up &&
    Object.values(routes.by)
      .flat()
      .some(({ guards }) => guards.ownerFields.has(up))
  ) {
    return true;
  }
  const hasOwnUpdate = routes.by.update.some((route) => route.handler && !isSingleton(route));
  return !hasOwnUpdate && holders.some((holder) => holder.down === down);
}

/** The rows that one parent is to have, and a way to get those that it has now. */
export interface Linking {
  readonly named: readonly Row[];
  readonly current: () => Awaitable<readonly Row[]>;
  /** Rows that are not named are unlinked. */
  readonly replaces: boolean;
}

export async function permitLinks(
  state: ValidationState,
  link: ParentLink,
  model: Model,
  linkings: readonly Linking[],
): Promise<void> {
  const { ctx } = state;
  const { up } = link;
  const gate = gateOf(ctx.endpoint, model);
  if (up && !linkings.every(({ named }) => named.every((row) => hasField(ctx.endpoint, row, up)))) {
    const message = `Only some kinds of ${model.name} have a ${up.name}, and one that is named has none.`;
    state.faults.add('', { code: 'invalid_choice', message });
  }
  const changesRow = linkChangesRow(gate, link);
  const opening = changesRow ? undefined : openingBy(ctx.endpoint, gate, link);
  if (!changesRow && !opening && !(up && fieldRuleOf(ctx.endpoint, model, up.name))) return;
  const apartFrom = (rows: readonly Row[], others: readonly Row[]): Row[] => {
    const keys = new Set(others.map((row) => rowKeyOf(model, row)));
    return rows.filter((row) => !keys.has(rowKeyOf(model, row)));
  };
  const [joining, leaving]: [Row[], Row[]] = [[], []];
  for (const { named, current, replaces } of linkings) {
    const now = await current();
    joining.push(...apartFrom(named, now));
    if (replaces) leaving.push(...apartFrom(now, named));
  }
  if (changesRow) await permitChange(state, model, joining, link);
  if (opening && !(await mayOpen(ctx, gate, link, opening, joining))) {
    throw refusal(ctx, opening, model);
  }
  await permitField(state, up, [...joining, ...leaving]);
  if (up?.kind !== 'key') return;
  // The value only says that the relation is set: the check reads the row again.
  const moves = joining.map((row) => ({ input: {}, pointer: '', row, values: { [up.name]: {} } }));
  checkPlacementLater({ model, up, routesOf: () => gate.routes.by.update }, moves, state);
}

/** A part that has no `create`, and is made by another way, changes the parent that it names. */
export async function permitHolders(
  state: ValidationState,
  model: Model,
  made: readonly RowChange[],
): Promise<void> {
  const { ctx } = state;
  const { routes, holders } = gateOf(ctx.endpoint, model);
  for (const { model: parent, up } of routes.offered.has('create') ? [] : holders) {
    const keys = made
      .map(({ values }) => up && values[up.name])
      .filter((key) => key !== undefined && key !== null && !isRecord(key));
    if (keys.length > 0) {
      await permitChange(state, parent, await rowsWithKeys(ctx, parent, keys).all());
    }
  }
}

export interface NestedAccess {
  readonly limits: ReadonlyMap<RowChange, FieldLimits>;
  /** The routes at which the caller could make each change. Absent for a row that is closed. */
  readonly routes: ReadonlyMap<RowChange, readonly Endpoint[]>;
}

/**
 * What the caller may do to each nested row. A row that they may not change has every field locked,
 * and can still be sent back as it is. `isWhole` says that the document nests the whole model, and
 * has not chosen fields for this place, so that the model's own requests say which can be written.
 */
export async function nestedAccessOf(
  state: ValidationState,
  via: Relation,
  { plan, isWhole }: { readonly plan: WritePlan; readonly isWhole: boolean },
  changes: readonly RowChange[],
): Promise<NestedAccess> {
  const { ctx } = state;
  const gate = gateOf(ctx.endpoint, via.target);
  const stored = changes.flatMap(({ row }) => (row ? [row] : []));
  const creating = stored.length < changes.length ? await permitCreate(state, via.target) : [];
  const writable = await gate.writableRows(ctx, 'update', stored);
  const sights = await gate.sightsOf(ctx, stored, { via });
  const fields = plan.inputs.map(({ field }) => field.name);
  const access = {
    limits: new Map<RowChange, FieldLimits>(),
    routes: new Map<RowChange, readonly Endpoint[]>(),
  };
  for (const change of changes) {
    const { row } = change;
    const routes = row ? writable.get(row) : creating;
    const isOpen = (name: string): boolean =>
      routes !== undefined &&
      (!isWhole || routes.length === 0 || routes.some((route) => mayWrite(route, name)));
    const locked = new Set(fields.filter((name) => !isOpen(name)));
    access.limits.set(change, {
      locked,
      unseen: (row && sights.get(row)?.hidden) ?? new Set(fields),
    });
    if (routes) access.routes.set(change, routes);
  }
  return access;
}
