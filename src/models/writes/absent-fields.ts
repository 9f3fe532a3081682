import { endpointsOnPath, perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { RowChange } from '../../core/model-hooks.js';
import type { Schema } from '../../document/json-schema.js';
import { keyword, outline } from '../../schema/outline.js';
import { tagsOf } from '../../schema/subtypes.js';
import { armsOf, relationsSetBy } from '../../store/generic-relations.js';
import { isRelation, isStored, type Relation } from '../../store/model.js';
import { pointerStep, setOwn, type Fields } from '../../util/values.js';
import type { PathStep } from '../mapping/field-mapping.js';
import { readEndpointsOf } from '../mapping/model-endpoints.js';
import { isOfSubtype } from '../mapping/route-subtype.js';
import { relatedRows } from '../rows/queries.js';
import { responseSerializerOf } from '../serializers/response-serializer.js';
import type { PropertySerializer, RowSerializer } from '../serializers/row-serializer.js';
import { isEcho } from './echoes.js';
import { dependsOnCaller } from './field-limits.js';
import type { FieldLimits, RowWriteOptions, ValidationState } from './validation-state.js';
import { writeModeOf } from './write-mode.js';
import type { WritableField } from './write-plan.js';

// What becomes of the fields that a request leaves out. A write never resets what a read does not
// show, so that a row can be read and sent back.

/** How a client reads the rows that it writes here: at the same path, or else anywhere. */
export const shownBefore = perEndpoint((endpoint): RowSerializer | undefined => {
  const model = endpoint.model!;
  const reads = readEndpointsOf(endpoint, model).map((read) => read.endpoint);
  const read = reads.find((each) => endpointsOnPath(endpoint).includes(each)) ?? reads[0];
  return read && responseSerializerOf(read).forMedia().layoutOf(model).row.rowSerializerOf(model);
});

const propertyShowing = (shown: RowSerializer, field: PathStep): PropertySerializer[] =>
  [...shown.properties.values()].filter(({ source }) => source === field);

/** The same for the rows that are nested at a relation. */
export function shownWithin(
  shown: RowSerializer | undefined,
  relation: Relation,
): RowSerializer | undefined {
  const properties = shown ? propertyShowing(shown, relation) : [];
  return (properties.find(({ nesting }) => nesting === 'always') ?? properties[0])?.inner?.();
}

const isNesting = ({ nested, field }: WritableField): boolean =>
  nested !== undefined || armsOf(field).length > 0;

/** Whether a client that sends back what it has read would leave the field out. */
export function isUnshown(input: WritableField, shown: RowSerializer | undefined): boolean {
  if (input.unseen) return true;
  return shown ? propertyShowing(shown, input.field).length === 0 : isNesting(input);
}

/** Whether a stored row keeps its value, and does not get the default or null. */
function isKept(input: WritableField, shown: RowSerializer | undefined): boolean {
  const { field } = input;
  const isTag = tagsOf(field.model.schema).some(({ name }) => name === field.name);
  if (isRelation(field) ? field.kind !== 'key' : field.type === 'file' || isTag) return true;
  return field === field.model.key || isUnshown(input, shown);
}

/** Whether the field's `default` and `required` wait until the row, and the caller, are known. */
export function waitsForRow(endpoint: Endpoint, input: WritableField, isNested: boolean): boolean {
  if (dependsOnCaller(endpoint, input.field, isNested) || (isNested && isNesting(input))) {
    return true;
  }
  if (keyword(input.schema, 'default') === undefined || !writeModeOf(endpoint)?.replaces) {
    return false;
  }
  const isJson = input.field.kind === 'column' && input.field.type === 'json';
  return (
    isNested || isJson || isOfSubtype(endpoint, input.field) || isKept(input, shownBefore(endpoint))
  );
}

export const isSupplied = (values: Fields, field: PathStep): boolean =>
  [field, ...armsOf(field)].some(({ name }) => Object.hasOwn(values, name));

/** Demands, or gives a default to, the absent fields that have waited. */
export function settleWaiting(
  { fixed, partial, shown, limits }: RowWriteOptions,
  waiting: readonly WritableField[],
  change: RowChange,
  { schema, closed }: { readonly schema: Schema; readonly closed: FieldLimits },
  { ctx, faults }: ValidationState,
): void {
  const { input, pointer, row } = change;
  const { properties, required } = outline(schema);
  const { schemas } = ctx.endpoint.runtime;
  const isNested = limits !== undefined;
  for (const each of partial && (row ?? !isNested) ? [] : waiting) {
    const { name, field } = each;
    const declared = properties.get(name);
    if (!declared || Object.hasOwn(input, name) || (!row && isSupplied(fixed, field))) continue;
    if (closed.locked.has(field.name) || closed.unseen.has(field.name)) continue;
    // An answer leaves out the relations of its deepest rows.
    if (row && isNested && isNesting(each) && isUnshown(each, shown)) continue;
    if (isEcho(ctx, each, change)) continue;
    const fallback = row && isKept(each, shown) ? undefined : schemas.defaultOf(declared);
    if (required.has(name)) {
      faults.add(pointer + pointerStep(name), { code: 'required', message: 'Is required.' });
    } else if (fallback !== undefined) {
      setOwn(input, name, schemas.reviver(declared)?.(fallback) ?? fallback);
    }
  }
}

/** For a request that replaces a stored row. */
export function resetAbsent(
  { plan, fixed, shown }: RowWriteOptions,
  change: RowChange,
  closed: FieldLimits | undefined,
  { ctx }: ValidationState,
): void {
  const { input, values } = change;
  const sent = plan.inputs.filter(({ name }) => Object.hasOwn(input, name));
  for (const each of plan.inputs) {
    const { field } = each;
    if (!isStored(field) || sent.some((other) => other.field === field)) continue;
    if (closed?.locked.has(field.name) || closed?.unseen.has(field.name)) continue;
    if (isKept(each, shown) || isSupplied(fixed, field) || isSupplied(values, field)) continue;
    if (isEcho(ctx, each, change)) continue;
    const fallback = field.kind === 'column' ? field.default : undefined;
    if (fallback !== undefined || field.nullable) setOwn(values, field.name, fallback ?? null);
  }
}

/** A related row that is outside the caller's scope is shown as null, so null leaves it linked. */
export async function keepUnreachable(
  { plan }: RowWriteOptions,
  changes: readonly RowChange[],
  { ctx }: ValidationState,
): Promise<void> {
  for (const { field, by, nested } of plan.inputs) {
    if (field.kind === 'key' && by === field.target.key && !nested) continue;
    for (const relation of relationsSetBy(field).filter(({ kind }) => kind === 'key')) {
      const clearing = changes.filter(
        ({ row, values }) => values[field.name] === null && (row?.[relation.name] ?? null) !== null,
      );
      if (clearing.length === 0) continue;
      const owners = clearing.map(({ row }) => row!);
      const related = await relatedRows(ctx, relation, owners, { only: relation.target.key });
      for (const { values } of clearing.filter((_change, at) => related[at]!.length === 0)) {
        for (const { name } of [field, ...armsOf(field)]) delete values[name];
      }
    }
  }
}
