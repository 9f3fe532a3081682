// Validates what a body sends for a relation: keys, links or nested objects.
import type { RowChange } from '../../core/model-hooks.js';
import type { Row } from '../../document/register.js';
import { isBinaryValue } from '../../schema/parts.js';
import { relationsSetBy } from '../../store/generic-relations.js';
import type { Relation } from '../../store/model.js';
import { isRecord, pointerStep, setOwn, type Fields } from '../../util/values.js';
import { areParts, isDeletedWhenLeftOut } from '../access/nestings.js';
import { linkOf } from '../access/parent-rows.js';
import { isWholeModel } from '../access/shown-fields.js';
import { itemOf, objectBranchOf } from '../mapping/body-layout.js';
import { endpointsFor } from '../mapping/model-endpoints.js';
import { inverseOf } from '../mapping/path-lookups.js';
import { ofSubtype, subtypeIn } from '../mapping/route-subtype.js';
import { toStoredValue } from '../mapping/url-params.js';
import { relatedRows, rowKeyOf } from '../rows/queries.js';
import { shownWithin } from './absent-fields.js';
import { isKeyless, matchByValues } from './keyless-rows.js';
import {
  nestedAccessOf,
  permitCreate,
  permitDrop,
  permitHolders,
  permitLinks,
  type Linking,
} from './permit-related.js';
import { checkPlacementLater } from './placement.js';
import {
  createUnknown,
  referencesIn,
  resolveReferences,
  type RowReference,
} from './row-references.js';
import type { RowWriteOptions, ValidationState } from './validation-state.js';
import type { WritableField } from './write-plan.js';

interface SentRelation {
  readonly change: RowChange;
  readonly references: readonly RowReference[];
  /** The rows that are related now, by key. */
  readonly current: ReadonlyMap<unknown, Row>;
}

async function collectSent(
  { name, by, nested }: WritableField,
  relation: Relation,
  changes: readonly RowChange[],
  state: ValidationState,
): Promise<SentRelation[]> {
  const { target, many } = relation;
  const needsRows = areParts(relation) || (nested && isKeyless(nested()));
  const stored = needsRows ? changes.flatMap(({ row }) => (row ? [row] : [])) : [];
  const lists = stored.length > 0 ? await relatedRows(state.ctx, relation, stored) : [];
  const related = new Map(stored.map((row, index) => [row, lists[index]!]));
  return changes.flatMap((change) => {
    const value = change.input[name];
    const pointer = change.pointer + pointerStep(name);
    if (state.faults.isAt(pointer)) return [];
    // What a client sends back unchanged passes, even if it cannot reach the related row.
    const key = by === target.key && toStoredValue(state.ctx.endpoint.runtime, by!, value);
    if (relation.kind === 'key' && key && key === change.row?.[relation.name]) {
      setOwn(change.values, relation.name, key);
      return [];
    }
    if (value !== null && Array.isArray(value) !== many) {
      state.faults.add(pointer, many ? 'Must be a list.' : 'Must not be a list.');
      return [];
    }
    const rows = (change.row && related.get(change.row)) ?? [];
    const current = new Map(rows.map((row) => [rowKeyOf(target, row), row]));
    return {
      change,
      current,
      references: value === null ? [] : referencesIn(value, pointer, state),
    };
  });
}

/** A linked row is not changed. Its other values may only repeat it, but an upload never does. */
function refuseUploads(value: unknown, pointer: string, { faults }: ValidationState): void {
  for (const [name, member] of Object.entries(isRecord(value) ? value : {})) {
    if (![member].flat().some(isBinaryValue)) continue;
    faults.add(
      pointer + pointerStep(name),
      'This row is only linked here, so it cannot get a file.',
    );
  }
}

type ValidateNested = (
  options: RowWriteOptions,
  changes: readonly RowChange[],
  state: ValidationState,
) => Promise<void>;

/**
 * Turns what was sent for a relation into keys of stored rows, and values of rows to create or
 * change. A shared row, such as a tag, is only ever linked; a part, such as a track, is changed.
 */
export async function validateRelation(
  input: WritableField,
  relation: Relation,
  changes: readonly RowChange[],
  outer: Pick<RowWriteOptions, 'replaces' | 'partial' | 'shown'> & {
    readonly validateNested: ValidateNested;
  },
  state: ValidationState,
): Promise<void> {
  if (changes.length === 0) return;
  const { ctx, faults } = state;
  const { target } = relation;
  const plan = input.nested?.();
  const parts = areParts(relation);
  const shown = shownWithin(outer.shown, relation);
  const sent = await collectSent(input, relation, changes, state);
  const how = { model: target, identities: plan?.identities ?? [], by: input.by };
  const named = sent.flatMap(({ references }) => references);
  const subtype = subtypeIn(ctx.endpoint, target, itemOf(input.schema) ?? input.schema);
  await resolveReferences(named, ofSubtype(ctx.db.query(target.name), subtype), how, state);
  if (plan && isKeyless(plan)) {
    await matchByValues(sent, { via: relation, plan, shown }, state);
  }
  if (relation.creates && input.by === relation.by) {
    if (named.some(({ row, value }) => !row && !isRecord(value))) await permitCreate(state, target);
    await createUnknown(named, relation, state);
  }

  const back = inverseOf(relation);
  const nested: RowChange[] = [];
  const leaving = new Map<unknown, Row>();
  const linkings: Linking[] = [];
  const newByName = new Map<string, Fields>();
  for (const { change, references, current } of sent) {
    const listed = new Map<unknown, Row>();
    const entryOf = ({ value, pointer, namedAt, mustExist, row: named }: RowReference): unknown => {
      // For a one-to-one, an object with no key means the row that is related now.
      const row =
        named ?? (relation.many || mustExist || !parts ? undefined : [...current.values()][0]);
      const key = row && rowKeyOf(target, row);
      const isOwn = parts && current.has(key);
      const takes = !isRecord(value) || !parts || (mustExist && relation.kind === 'key');
      if (row && (isOwn || takes)) listed.set(key, row);
      if (row && !isOwn && takes) {
        refuseUploads(value, pointer, state);
        return key;
      }
      if (isOwn && !isRecord(value)) return key;
      if (faults.isAt(pointer)) return undefined;
      if (mustExist && !isOwn) return state.missing(target, namedAt!);
      if (!isRecord(value) || !plan) return state.missing(target, pointer);
      // A shared row that is named twice in one request is made once.
      const twin = parts ? undefined : newByName.get(JSON.stringify(value));
      if (twin) return twin;
      const values: Fields = isOwn ? { [target.key!.name]: key } : {};
      if (change.row && back?.kind === 'key') {
        values[back.name] = rowKeyOf(relation.model, change.row);
      }
      if (!parts) newByName.set(JSON.stringify(value), values);
      nested.push({ input: value, pointer, row: isOwn ? row : undefined, values });
      return values;
    };
    const entries = references.map(entryOf);
    setOwn(change.values, relation.name, relation.many ? entries : (entries[0] ?? null));
    const related = async (): Promise<readonly Row[]> =>
      parts || !change.row
        ? [...current.values()]
        : (await relatedRows(ctx, relation, [change.row]))[0]!;
    linkings.push({ named: [...listed.values()], current: related, replaces: true });
    if (relation.kind !== 'reverse') continue;
    for (const [key, row] of current) if (!listed.has(key)) leaving.set(key, row);
  }

  const deletes = plan && relation.kind === 'reverse' && isDeletedWhenLeftOut(relation);
  await permitLinks(state, linkOf(relation), target, linkings);
  await permitDrop(state, deletes ? 'destroy' : 'update', target, [...leaving.values()]);
  if (!plan || nested.length === 0) return;
  const own = {
    ...plan,
    inputs: plan.inputs.filter(({ field }) => !relationsSetBy(field).includes(back!)),
  };
  const isWhole = isWholeModel(
    target,
    objectBranchOf(itemOf(input.schema) ?? input.schema)!,
    relation,
  );
  const { limits, routes } = await nestedAccessOf(state, relation, { plan: own, isWhole }, nested);
  const [direct] = endpointsFor(ctx.endpoint, target, ['create', 'update', 'partialUpdate']);
  const { replaces, partial } = outer;
  const options = {
    plan: own,
    checks: direct?.viewset,
    replaces,
    partial,
    shown,
    subtype,
    fixed: {},
    limits,
    up: back,
  };
  await outer.validateNested({ ...options, leaving: new Set(leaving.keys()) }, nested, state);
  if (!parts) await permitHolders(state, target, nested);
  checkPlacementLater(
    { model: target, up: back, routesOf: (change) => routes.get(change) ?? [] },
    nested,
    state,
  );
  keepOnlyKeys(
    relation,
    changes,
    nested.filter((change) => !routes.has(change)),
  );
}

/** A row that the caller may not change, and has sent back as it was, is linked and not written. */
function keepOnlyKeys(
  relation: Relation,
  owners: readonly RowChange[],
  closed: readonly RowChange[],
): void {
  if (closed.length === 0) return;
  const keys = new Map<unknown, unknown>(
    closed.map(({ values, row }) => [values, rowKeyOf(relation.target, row!)]),
  );
  const entryOf = (entry: unknown): unknown => keys.get(entry) ?? entry;
  for (const { values } of owners.filter(({ values }) => Object.hasOwn(values, relation.name))) {
    const sent = values[relation.name];
    setOwn(values, relation.name, Array.isArray(sent) ? sent.map(entryOf) : entryOf(sent));
  }
}
