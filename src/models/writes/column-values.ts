// Turns what a client sent for one column into the value to store.
import type { RowChange } from '../../core/model-hooks.js';
import type { Schema } from '../../document/json-schema.js';
import type { Issue, SchemaCompiler, Validator } from '../../schema/compiler-types.js';
import { hasType, isReadOnly, isWriteOnly, outline } from '../../schema/outline.js';
import { isRelation, type ColumnField } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { getOwn, isRecord, pointerStep, setOwn } from '../../util/values.js';
import { toStoredValue } from '../mapping/url-params.js';
import { comparable } from '../serializers/row-identifiers.js';
import { isEcho } from './echoes.js';
import { validateFiles } from './file-values.js';
import type { ValidationState } from './validation-state.js';
import type { WritableField } from './write-plan.js';

/** Checks one value of a body. Undefined where that value has been parsed, and is no longer JSON. */
export const valueValidatorOf = perPair(
  (schema: Schema, schemas: SchemaCompiler): Validator | undefined =>
    schemas.reviver(schema) ? undefined : schemas.request(schema, { defaults: false }),
);

/** A request's schema may be looser than the model's, but what is stored must fit the model's. */
function issuesIn(field: ColumnField, value: unknown, schemas: SchemaCompiler): readonly Issue[] {
  const { schema, type } = field;
  const isOwnType =
    typeof value === 'number'
      ? type === 'integer' || type === 'number'
      : typeof value === 'string' && hasType(schema, 'string');
  if (!isOwnType || field.hashid) return [];
  return valueValidatorOf(schema, schemas)?.(value) ?? [];
}

/** An object keeps the members that a client cannot send back: its `writeOnly` and `readOnly` ones. */
function withKeptMembers(schema: Schema, stored: unknown, sent: unknown): unknown {
  if (!isRecord(stored) || !isRecord(sent)) return sent;
  const kept = { ...sent };
  for (const [name, member] of outline(schema).properties) {
    const [before, after] = [getOwn(stored, name), getOwn(sent, name)];
    if (after !== undefined) {
      setOwn(kept, name, withKeptMembers(member, before, after));
    } else if (before !== undefined && (isWriteOnly(member) || isReadOnly(member))) {
      setOwn(kept, name, before);
    }
  }
  return kept;
}

export function validateColumn(
  property: WritableField,
  change: RowChange,
  state: ValidationState,
): void {
  const { name, field, schema } = property;
  if (isRelation(field)) return;
  if (field.type === 'file') return validateFiles(property, field, change, state);
  const { faults, ctx } = state;
  const { input, pointer, row, values } = change;
  const stored = row?.[field.name];
  // A patch has said itself which members stay.
  const merges = field.type === 'json' && !ctx.patch && !property.unseen;
  const sent = merges ? withKeptMembers(schema, stored, input[name]) : input[name];
  const value = isEcho(ctx, property, change) ? stored : sent;
  const issues =
    schema === field.schema ? [] : issuesIn(field, value, ctx.endpoint.runtime.schemas);
  if (issues.length > 0) return faults.add(pointer + pointerStep(name), issues);
  if (!row || field !== field.model.key) return setOwn(values, field.name, value);
  const key = toStoredValue(ctx.endpoint.runtime, field, value);
  if (key !== undefined && comparable(field, key) === comparable(field, row[field.name])) {
    return setOwn(values, field.name, row[field.name]);
  }
  faults.add(pointer + pointerStep(name), 'Is the key of this row, and cannot be changed.');
}
