// Validates the object by which a body names the row of a generic relation.
import { isDeepStrictEqual } from 'node:util';
import type { Endpoint } from '../../core/endpoint.js';
import type { RowChange } from '../../core/model-hooks.js';
import type { Row } from '../../document/register.js';
import type { Issue } from '../../schema/compiler-types.js';
import {
  armIn,
  armsOf,
  targetsMeantBy,
  targetsOf,
  type Target,
} from '../../store/generic-relations.js';
import type { Field } from '../../store/model.js';
import { REQUIRED_FAULT } from '../../store/write/pending-write.js';
import { addTo } from '../../util/collections.js';
import { getOwn, isRecord, pointerStep, setOwn, type Fields } from '../../util/values.js';
import { linkOf } from '../access/parent-rows.js';
import { ofSubtype, subtypeIn } from '../mapping/route-subtype.js';
import { toStoredValue } from '../mapping/url-params.js';
import { relatedRows, rowKeyOf } from '../rows/queries.js';
import { permitLinks, type Linking } from './permit-related.js';
import { resolveReferences, type RowReference } from './row-references.js';
import type { ValidationState } from './validation-state.js';
import { planWrite, type WritableField } from './write-plan.js';

/** Whether a write to this field makes a link, and stores no copy. */
export const makesLinks = ({ runtime }: Endpoint, field: Field): boolean =>
  armsOf(field).length > 0 && !runtime.store?.copying.has(field);

const listed = (targets: readonly Target[]): string =>
  [...new Set(targets.map(({ arm }) => arm.target.name))].join(', ');

/** The branch that the object means, or else what is wrong with it. */
function targetOf(all: readonly Target[], value: Fields, now: Target | undefined): Target | Issue {
  const meant = targetsMeantBy(all, value);
  const tag = all[0]?.tag?.name;
  if (meant.length === 0 && tag !== undefined) {
    const message = `Must be one of: ${all.flatMap((each) => each.tag!.values).join(', ')}.`;
    return { pointer: pointerStep(tag), code: 'invalid_choice', message };
  }
  if (meant.every(({ arm }) => arm === meant[0]!.arm)) return meant[0]!;
  if (now && meant.includes(now)) return now;
  const remedy = tag === undefined ? 'Send a property that tells them apart.' : `Send "${tag}".`;
  return { pointer: '', code: 'invalid', message: `Could be any of: ${listed(meant)}. ${remedy}` };
}

/** The branch of the row that the relation points to now, if the object has that row's key. */
function unchangedTarget(
  all: readonly Target[],
  value: Fields,
  { row }: RowChange,
  { runtime }: Endpoint,
): Target | undefined {
  return all.find(({ arm: { name, target } }) => {
    const key = toStoredValue(runtime, target.key!, getOwn(value, target.key!.name));
    return key !== undefined && key !== null && key === row?.[name];
  });
}

async function link(
  field: Field,
  { arm, schema }: Target,
  sent: readonly { change: RowChange; reference: RowReference }[],
  state: ValidationState,
): Promise<void> {
  const { ctx, faults } = state;
  const { target } = arm;
  const key = { name: target.key!.name, field: target.key! };
  const identities = [key, ...planWrite(target, schema).identities];
  const references = sent.map(({ reference }) => reference);
  const how = { model: target, identities, by: undefined };
  const among = ofSubtype(ctx.db.query(target.name), subtypeIn(ctx.endpoint, target, schema));
  await resolveReferences(references, among, how, state);

  const linkings: Linking[] = [];
  for (const { change, reference } of sent) {
    const { row, namedAt, pointer } = reference;
    if (namedAt === undefined) {
      faults.add(pointer + pointerStep(key.name), REQUIRED_FAULT);
    } else if (!row) {
      state.missing(target, namedAt);
    } else {
      for (const { name } of armsOf(field)) setOwn(change.values, name, null);
      setOwn(change.values, arm.name, rowKeyOf(target, row));
      setOwn(change.values, field.name, row);
      const current = async (): Promise<readonly Row[]> =>
        change.row ? (await relatedRows(ctx, arm, [change.row]))[0]! : [];
      linkings.push({ named: [row], current, replaces: true });
    }
  }
  await permitLinks(state, linkOf(arm), target, linkings);
}

/** An object only names a stored row. It neither makes one nor changes one. */
export async function validateGeneric(
  { name, field, schema }: WritableField,
  changes: readonly RowChange[],
  state: ValidationState,
): Promise<void> {
  const all = targetsOf(field, schema);
  const byTarget = new Map<Target, { change: RowChange; reference: RowReference }[]>();
  for (const change of changes) {
    const { input, row, values } = change;
    const [value, pointer] = [input[name], change.pointer + pointerStep(name)];
    if (state.faults.has(pointer)) continue;
    if (!isRecord(value)) {
      for (const each of [field, ...armsOf(field)]) setOwn(values, each.name, null);
    } else if (!row || armIn(row, field) || !isDeepStrictEqual(value, row[field.name])) {
      const target = targetOf(all, value, unchangedTarget(all, value, change, state.ctx.endpoint));
      if ('arm' in target) addTo(byTarget, target, { change, reference: { value, pointer } });
      else state.faults.add(pointer, target);
    }
  }
  for (const [target, sent] of byTarget) await link(field, target, sent, state);
}
