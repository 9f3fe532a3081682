import type { Change } from '../../core/model-hooks.js';
import type { Row } from '../../document/register.js';
import { hasOwnUnique, type Relation, type ReverseRelation } from '../../store/model.js';
import { isRecord, pointerStep, setOwn } from '../../util/values.js';
import { endpointsFor } from '../mapping/model-endpoints.js';
import { inverseOf } from '../mapping/path-lookups.js';
import { storedValue } from '../mapping/url-params.js';
import { relatedRows } from '../rows/queries.js';
import { createUnknown, identify, mentionsIn, type Mention } from './identify.js';
import type { Input } from './plan.js';
import { keyOf, type Fields, type Reading, type Terms } from './validation-state.js';

/** What becomes of a row that its parent no longer lists: it goes, unless it can stand alone. */
export const isDeletedWhenLeftOut = ({ via }: ReverseRelation): boolean =>
  !via.nullable || via.onDelete === 'cascade';

/** Whether the related rows are parts of this one, which a nested object may change. */
export function areParts(relation: Relation): boolean {
  const isOneToOne = hasOwnUnique(relation);
  return relation.kind === 'reverse' || isOneToOne;
}

interface Sent {
  readonly change: Change;
  readonly mentions: readonly Mention[];
  /** The rows that are related now, by key. */
  readonly current: ReadonlyMap<unknown, Row>;
}

async function collect(
  { name, by }: Input,
  relation: Relation,
  changes: readonly Change[],
  reading: Reading,
): Promise<Sent[]> {
  const { target, many } = relation;
  const stored = areParts(relation) ? changes.flatMap(({ row }) => (row ? [row] : [])) : [];
  const lists = stored.length > 0 ? await relatedRows(reading.ctx, relation, stored) : [];
  const related = new Map(stored.map((row, index) => [row, lists[index]!]));
  return changes.flatMap((change) => {
    const value = change.input[name];
    const pointer = change.pointer + pointerStep(name);
    if (reading.faults.isAt(pointer)) return [];
    // What a client sends back unchanged passes, even if it cannot reach the related row.
    const key = by === target.key && storedValue(reading.ctx.endpoint.runtime, by!, value);
    if (relation.kind === 'key' && key && key === change.row?.[relation.name]) return [];
    if (value !== null && Array.isArray(value) !== many) {
      reading.faults.add(pointer, many ? 'Must be a list.' : 'Must not be a list.');
      return [];
    }
    const rows = (change.row && related.get(change.row)) ?? [];
    const current = new Map(rows.map((row) => [keyOf(target, row), row]));
    return { change, current, mentions: value === null ? [] : mentionsIn(value, pointer, reading) };
  });
}

type ReadNested = (terms: Terms, changes: readonly Change[], reading: Reading) => Promise<void>;

/**
 * Turns what was sent for a relation into keys of stored rows, and values of rows to create or
 * change. A shared row, such as a tag, is only ever linked; a part, such as a track, is changed.
 */
export async function readRelation(
  input: Input,
  relation: Relation,
  changes: readonly Change[],
  outer: { readonly replaces: boolean; readonly readNested: ReadNested },
  reading: Reading,
): Promise<void> {
  if (changes.length === 0) return;
  const { ctx, faults } = reading;
  const { target } = relation;
  const plan = input.nested?.();
  const parts = areParts(relation);
  const sent = await collect(input, relation, changes, reading);
  const how = { model: target, identities: plan?.identities ?? [], by: input.by };
  const named = sent.flatMap(({ mentions }) => mentions);
  await identify(named, ctx.db.query(target.name), how, reading);
  if (relation.creates && input.by === relation.by) await createUnknown(named, relation, reading);

  const back = inverseOf(relation);
  const nested: Change[] = [];
  const [touched, leaving] = [new Set<Row>(), new Map<unknown, Row>()];
  const newByName = new Map<string, Fields>();
  for (const { change, mentions, current } of sent) {
    const listed = new Set<unknown>();
    const entryOf = ({ value, pointer, namedAt, mustExist, row: named }: Mention): unknown => {
      // A lone part is the one that is there already, unless the object names another.
      const row = named ?? (relation.many || mustExist ? undefined : [...current.values()][0]);
      const key = row && keyOf(target, row);
      const isOwn = current.has(key);
      const takes = !isRecord(value) || !parts || (mustExist && relation.kind === 'key');
      if (row && (isOwn || takes)) listed.add(key);
      if (row && !isOwn && takes) {
        if (relation.kind === 'reverse') touched.add(row);
        return key;
      }
      if (isOwn && !isRecord(value)) return key;
      if (faults.isAt(pointer)) return undefined;
      if (mustExist && !isOwn) return reading.missing(target, namedAt!);
      if (!isRecord(value) || !plan) return reading.missing(target, pointer);
      // A shared row that is named twice in one request is made once.
      const twin = parts ? undefined : newByName.get(JSON.stringify(value));
      if (twin) return twin;
      const values: Fields = isOwn ? { [target.key!.name]: key } : {};
      if (change.row && back?.kind === 'key') values[back.name] = keyOf(relation.model, change.row);
      if (isOwn) touched.add(row!);
      if (!parts) newByName.set(JSON.stringify(value), values);
      nested.push({ input: value, pointer, row: isOwn ? row : undefined, values });
      return values;
    };
    const entries = mentions.map(entryOf);
    setOwn(change.values, relation.name, relation.many ? entries : (entries[0] ?? null));
    if (relation.kind !== 'reverse') continue;
    for (const [key, row] of current) if (!listed.has(key)) leaving.set(key, row);
  }

  const deletes = plan && relation.kind === 'reverse' && isDeletedWhenLeftOut(relation);
  await reading.permit(target, 'update', [...touched]);
  await reading.permit(target, deletes ? 'destroy' : 'update', [...leaving.values()]);
  if (!plan) return;
  if (nested.some(({ row }) => !row)) await reading.permitNew(target);
  const [direct] = endpointsFor(ctx.endpoint, target, ['create', 'update', 'partialUpdate']);
  const terms: Terms = {
    plan: { ...plan, inputs: plan.inputs.filter(({ field }) => field !== back) },
    checks: direct?.viewset,
    replaces: outer.replaces,
    fixed: {},
    leaving: new Set(leaving.keys()),
  };
  await outer.readNested(terms, nested, reading);
}
