// The first step of a write: finds the rows that the request is about, and validates their values.
import { setsPermissions } from '../../core/endpoint.js';
import type { RowChange, ValidatedWrite } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { PermissionError } from '../../http/errors.js';
import { refuseFaults } from '../../pipeline/inputs.js';
import { userKeyOf } from '../../policies/accounts/identity.js';
import { relationsSetBy } from '../../store/generic-relations.js';
import { REQUIRED_FAULT } from '../../store/write/pending-write.js';
import { isRecord, pointerStep, type Fields } from '../../util/values.js';
import { statesSecurity } from '../access/plain-route.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { subtypeAt } from '../mapping/route-subtype.js';
import { toStoredValue } from '../mapping/url-params.js';
import { isPartialAction, type ModelAction } from '../mapping/viewset-settings.js';
import { changesMembers } from '../mapping/write-verbs.js';
import { withPatch } from '../patches/apply-patch.js';
import { baseQueryOf, childrenOf, lookUp, notFound, routeObject } from '../rows/objects.js';
import { locked, rowKeyOf } from '../rows/queries.js';
import { shownBefore } from './absent-fields.js';
import { checkObjects, resolveAmong, rowsByFilter, rowsByName } from './bulk-rows.js';
import {
  permitChange,
  permitCreate,
  permitDrop,
  permitField,
  permitLinks,
} from './permit-related.js';
import { checkPlacementLater } from './placement.js';
import { referencesIn, type RowReference } from './row-references.js';
import { validateValues } from './row-values.js';
import { ValidationState } from './validation-state.js';
import { modeAsSent, payloadOf, writeModeFor, writeModeOf, type WriteMode } from './write-mode.js';

export type Write = ValidatedWrite<WriteMode>;

/** What a new row gets from the path: its parent, and any column that the path names. */
function valuesInPath(ctx: RequestContext, { verb, single }: WriteMode): Fields {
  const { parents, lookups } = pathLookupsOf(ctx.endpoint);
  const values: Fields = {};
  for (const { name, field } of single ? [] : lookups) {
    const value = toStoredValue(ctx.endpoint.runtime, field, ctx.params[name]);
    if (value === undefined) throw notFound(field.model);
    values[field.name] = value;
  }
  const up = parents.at(-1)?.up;
  if (up?.kind !== 'key') return values;
  const key = rowKeyOf(up.target, ctx.parent!);
  if (verb === 'create' && up.auto === 'user' && key !== (ctx.user && userKeyOf(ctx.user))) {
    throw new PermissionError(`The ${up.name} of a new ${up.model.name} is whoever creates it.`);
  }
  return { ...values, [up.name]: key };
}

const changeOf = (
  { value, pointer }: Pick<RowReference, 'value' | 'pointer'>,
  row?: Row,
): RowChange => ({
  input: isRecord(value) ? value : {},
  pointer,
  row,
  values: {},
});

const untouched = (row: Row): RowChange => changeOf({ value: undefined, pointer: '' }, row);

/** A bulk update by a list, in which each object says which row it is for. */
async function listedUpdates(
  references: RowReference[],
  mode: WriteMode,
  state: ValidationState,
): Promise<RowChange[]> {
  const { ctx, faults } = state;
  const { model, identities } = mode.plan;
  await resolveAmong(locked(baseQueryOf(ctx)), references, mode, state);
  const seen = new Set<Row>();
  const changes = references.flatMap((reference) => {
    const { row, pointer, namedAt } = reference;
    if (namedAt === undefined) {
      const place = pointer + pointerStep(identities[0]?.name ?? model.key!.name);
      if (!faults.has(place)) faults.add(place, { code: 'required', message: 'Is required.' });
    } else if (faults.has(namedAt)) {
      return [];
    } else if (!row) {
      state.missing(model, namedAt);
    } else if (seen.has(row)) {
      faults.add(namedAt, { code: 'unique', message: 'Is in the list twice.' });
    } else {
      seen.add(row);
      return changeOf(reference, row);
    }
    return [];
  });
  await checkObjects(ctx, [...seen]);
  return changes;
}

/** The rows to make members: stored ones, and for `create` also new ones. */
async function newMembers(
  references: RowReference[],
  mode: WriteMode,
  state: ValidationState,
): Promise<RowChange[]> {
  const { ctx } = state;
  const { model } = mode.plan;
  const all = ctx.db.query(model.name);
  if (mode.single) {
    const row = await lookUp(ctx, all, pathLookupsOf(ctx.endpoint).lookups).first();
    if (!row) throw notFound(model);
    return [untouched(row)];
  }
  await resolveAmong(all, references, mode, state);
  return references.flatMap((reference) => {
    const { row, value, mustExist, namedAt = reference.pointer } = reference;
    if (row) return untouched(row);
    if (isRecord(value) && !mustExist && mode.makesMembers) return changeOf(reference);
    if (!state.faults.has(namedAt)) state.missing(model, namedAt);
    return [];
  });
}

async function changesFor(
  payload: RowReference,
  mode: WriteMode,
  state: ValidationState,
): Promise<RowChange[]> {
  const { ctx, faults } = state;
  const { verb, single } = mode;
  const joins = verb === 'add' || verb === 'set';
  if (single && !joins) {
    const row = await routeObject(ctx);
    return faults.isAt(payload.pointer) ? [] : [changeOf(payload, row)];
  }
  if (faults.isAt('') || faults.isAt(payload.pointer)) return [];
  const listed = referencesIn(payload.value, payload.pointer, state);
  const references = listed.filter(({ pointer }) => !faults.isAt(pointer));
  if (verb === 'create') return references.map((reference) => changeOf(reference));
  if (joins) return newMembers(references, mode, state);
  if (verb === 'update' && Array.isArray(payload.value)) {
    return listedUpdates(references, mode, state);
  }
  if (ctx.faults.some((fault) => fault.in !== 'body')) return [];

  const byName = verb !== 'update' && payload.value !== undefined;
  const rows = await (byName ? rowsByName(references, mode, state) : rowsByFilter(ctx));
  await checkObjects(ctx, rows);
  if (verb !== 'update') return rows.map(untouched);
  return rows.map((row) => changeOf({ ...payload, value: { ...(payload.value as Fields) } }, row));
}

/** Whoever may not change the parent may not change its members, unless the route has permissions. */
async function permitParent(mode: WriteMode, state: ValidationState): Promise<void> {
  const { endpoint, parent: row } = state.ctx;
  const parent = pathLookupsOf(endpoint).parents.at(-1);
  if (!parent || !(changesMembers(mode) || (mode.verb === 'create' && parent.up?.kind !== 'key'))) {
    return;
  }
  if (!setsPermissions(endpoint)) {
    await permitChange(state, parent.model, [row!], undefined, {
      skipsSecurity: statesSecurity(endpoint),
    });
  }
  await permitField(state, parent.down, [row!]);
}

/** Asks the members' own model about the stored rows that join or leave the parent. */
async function permitMembers(
  { verb, plan }: WriteMode,
  changes: readonly RowChange[],
  state: ValidationState,
): Promise<void> {
  const { ctx } = state;
  const parent = pathLookupsOf(ctx.endpoint).parents.at(-1)!;
  const named = changes.flatMap(({ row }) => (row ? [row] : []));
  if (verb === 'remove') {
    if (parent.up?.kind === 'key') await permitDrop(state, 'update', plan.model, named);
    return permitField(state, parent.up, named);
  }
  const current = (): Promise<Row[]> => childrenOf(ctx, parent, ctx.parent!).all();
  await permitLinks(state, parent, plan.model, [{ named, current, replaces: verb === 'set' }]);
}

/** An update on a nested route cannot move a row out from under the parent in its path. */
function keepUnderParent(
  { plan }: WriteMode,
  changes: readonly RowChange[],
  { ctx, faults }: ValidationState,
): void {
  const { up, model } = pathLookupsOf(ctx.endpoint).parents.at(-1) ?? {};
  if (!up) return;
  const key = rowKeyOf(model!, ctx.parent!);
  const isParent = (entry: unknown): boolean =>
    (isRecord(entry) ? rowKeyOf(model!, entry) : entry) === key;
  for (const { input, values, pointer } of changes) {
    const sent = plan.inputs.find(
      ({ name, field }) => relationsSetBy(field).includes(up) && Object.hasOwn(input, name),
    );
    if (!sent || !Object.hasOwn(values, up.name) || [values[up.name]].flat().some(isParent)) {
      continue;
    }
    const place = pointer + pointerStep(sent.name);
    if (!faults.has(place)) {
      faults.add(place, `Must ${up.many ? 'include' : 'be'} the ${model!.name} in the path.`);
    }
  }
}

/** Reads the request for a standard action. What is wrong with it goes to `ctx.faults`. */
export async function validateWrite(
  ctx: RequestContext,
  declared: WriteMode,
  validates = true,
): Promise<Write> {
  const mode = modeAsSent(ctx, declared);
  const { endpoint } = ctx;
  const { verb, wrapper, plan, single } = mode;
  const state = new ValidationState(ctx);
  await permitParent(mode, state);
  const payload = payloadOf(ctx.body, wrapper);
  // A partial update may lack its wrapper, but not with the row's fields in its place.
  const isUnwrapped =
    wrapper !== undefined &&
    payload.value === undefined &&
    isRecord(ctx.body) &&
    plan.inputs.some(({ name }) => Object.hasOwn(ctx.body as Fields, name));
  if (isUnwrapped && verb === 'update') state.faults.add(payload.pointer, REQUIRED_FAULT);
  const changes = await withPatch(mode, state, () => changesFor(payload, mode, state));
  if (changesMembers(mode)) await permitMembers(mode, changes, state);
  const written = verb === 'update' ? changes : changes.filter(({ row }) => !row);
  if (written.length > 0) {
    const asksGate = changesMembers(mode) && !setsPermissions(endpoint);
    const routes = asksGate ? await permitCreate(state, plan.model) : [endpoint];
    const { validators, rules } = endpoint.viewset ?? {};
    const checks = { validators: validates ? validators : undefined, rules };
    const partial = isPartialAction(endpoint.action) || ctx.patch !== undefined;
    const replaces = mode.replaces && !ctx.patch && ctx.body !== undefined;
    const up = pathLookupsOf(endpoint).parents.at(-1)?.up;
    await validateValues(
      {
        plan,
        checks,
        replaces,
        partial,
        up,
        fixed: valuesInPath(ctx, mode),
        shown: shownBefore(endpoint),
        subtype: subtypeAt(endpoint),
      },
      written,
      state,
    );
    if (verb === 'update') keepUnderParent(mode, written, state);
    checkPlacementLater({ model: plan.model, routesOf: () => routes }, written, state);
  }
  const byFilter = !single && verb !== 'create' && verb !== 'add';
  const many = byFilter || (!single && Array.isArray(payload.value));
  return { mode, many, changes, laterChecks: state.laterChecks };
}

/** What the check stage has validated, unless the endpoint's action hands over to one that differs. */
export async function validatedDataOf(ctx: RequestContext, action: ModelAction): Promise<Write> {
  const own = writeModeOf(ctx.endpoint);
  const asked = writeModeFor(ctx.endpoint, action);
  const mode = own?.verb === asked.verb ? own : asked;
  if (ctx.write?.mode === modeAsSent(ctx, mode)) return ctx.write as Write;
  const write = await validateWrite(ctx, mode, ctx.patch?.kind === 'steps');
  refuseFaults(ctx);
  return write;
}
