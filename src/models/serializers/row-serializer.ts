import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { isWriteOnly } from '../../schema/outline.js';
import { Shaped } from '../../schema/shaping/plain.js';
import { isRelation, type Model, type Relation } from '../../store/model.js';
import { mapSequentially } from '../../util/sequential.js';
import { andThen, once, type Awaitable } from '../../util/values.js';
import {
  declaredProperties,
  itemOf,
  mayBeNull,
  objectBranchOf,
  scalarBranchOf,
} from '../mapping/body-layout.js';
import { mappingOf, type FieldPath, type Identifier } from '../mapping/field-mapping.js';
import { readEndpointsOf } from '../mapping/model-endpoints.js';
import type { RowBatch } from './batch.js';
import { computedField } from './computed.js';
import { expansionOf } from './expansion.js';
import {
  acrossRelations,
  identifierField,
  operationLinkField,
  valueField,
  type FieldSerializer,
} from './field-serializers.js';
import { compileRowBuilder, type PropertySlot } from './row-builder.js';
import type { Selection } from './selection.js';

/** Serializes values that the user's code made, and that may hold rows, by a part of the schema. */
export type SerializeValues = (
  schema: Schema,
  by?: Identifier,
) => (given: ValueBatch) => ReturnType<FieldSerializer>;

export interface ValueBatch {
  readonly ctx: RequestContext;
  readonly values: readonly unknown[];
  readonly selection: Selection | undefined;
}

export interface PropertySerializer extends PropertySlot {
  readonly serialize?: FieldSerializer;
  /** What the related rows look like as objects. */
  readonly inner?: () => RowSerializer;
  /** Whether the document shows a relation as objects: always, on request, or it does not say. */
  readonly nesting?: 'always' | 'optional' | 'unstated';
}

/** How one schema shows the rows of one model. */
export interface RowSerializer {
  readonly model: Model;
  readonly properties: ReadonlyMap<string, PropertySerializer>;
  readonly serialize: FieldSerializer;
}

interface SerializerScope {
  readonly endpoint: Endpoint;
  readonly serializeValues: SerializeValues;
  /** The relations that are always nested on the way here. */
  readonly trail: readonly Relation[];
}

/**
 * If `Author` nests `Book` and `Book` nests `Author`, no relation is followed twice. A tree, in
 * which a model nests itself, goes down to `limits.expandDepth`.
 */
function endsRecursion({ trail, endpoint }: SerializerScope, relation: Relation): boolean {
  if (relation.target !== relation.model) return trail.includes(relation);
  return trail.length >= endpoint.runtime.limits.expandDepth;
}

function relationProperty(
  scope: SerializerScope,
  schema: Schema,
  mapping: FieldPath,
): Omit<PropertySerializer, keyof PropertySlot> | undefined {
  const { endpoint, trail } = scope;
  const relation = mapping.path.at(-1) as Relation;
  const { target } = relation;
  const one = itemOf(schema) ?? schema;
  const object = objectBranchOf(one);
  if (object && !scalarBranchOf(one)) {
    if (endsRecursion(scope, relation)) return undefined;
    const serializer = compileRowSerializer(
      { ...scope, trail: [...trail, relation] },
      target,
      object,
    );
    return {
      nesting: 'always',
      inner: () => serializer,
      serialize: acrossRelations(mapping.path, serializer.serialize),
    };
  }
  const reader = once(() => readEndpointsOf(endpoint, target)[0]);
  const rowSchema = once(() =>
    object && declaredProperties(object).size > 0 ? object : (reader()?.rowSchema ?? target.schema),
  );
  const inner = once(() =>
    compileRowSerializer({ ...scope, trail: [] }, target, rowSchema(), reader()?.rowSchema),
  );
  const named = valueField(endpoint, mapping);
  const expanded = once(() => {
    const names = identifierField(endpoint, target, mapping.by!);
    // The response's own schema may say nothing of these objects, so they are cut here.
    const shape = endpoint.runtime.schemas.shaper(rowSchema());
    const objects: FieldSerializer = async (batch, selection) =>
      (await inner().serialize(batch, selection)).map((shown) => new Shaped(shape(shown)));
    return acrossRelations(mapping.path, expansionOf(objects, names, reader()?.endpoint));
  });
  return {
    nesting: object ? 'optional' : 'unstated',
    inner,
    serialize: (batch, selection) => (selection?.expanded ? expanded() : named)(batch, selection),
  };
}

/** Lets a copy of a row, as in `{ ...article, author }`, bring its own value for a property. */
function unlessOverridden(
  name: string,
  stored: boolean,
  column: FieldSerializer,
  show: ReturnType<SerializeValues>,
): FieldSerializer {
  const gives = (row: Row): boolean =>
    Object.hasOwn(row, name) && (!stored || (typeof row[name] === 'object' && row[name] !== null));
  const mixed = async (batch: RowBatch, selection: Selection | undefined): Promise<unknown[]> => {
    const rest = batch.where((row) => !gives(row));
    const made = rest.rows.length > 0 ? await column(rest, selection) : [];
    const values = batch.rows.filter(gives).map((row) => row[name]);
    const given = await show({ ctx: batch.ctx, values, selection });
    let [nextGiven, nextMade] = [0, 0];
    return batch.rows.map((row) => (gives(row) ? given[nextGiven++] : made[nextMade++]));
  };
  return (batch, selection) => (batch.rows.some(gives) ? mixed : column)(batch, selection);
}

function compileProperty(
  scope: SerializerScope,
  model: Model,
  name: string,
  schema: Schema,
): PropertySerializer | undefined {
  const { endpoint, serializeValues: showValues } = scope;
  const mapping = mappingOf(model, name, schema);
  if (isWriteOnly(schema) || mapping?.field?.writeOnly) return undefined;
  const slot = { name, omitsNull: !mayBeNull(schema) };
  const by = mapping?.kind === 'path' ? mapping.by : undefined;
  const show = showValues(schema, by);
  const { kind } = mapping?.field ?? {};
  const open = (column: FieldSerializer): FieldSerializer =>
    kind === 'column' ? column : unlessOverridden(name, kind === 'key', column, show);

  if (mapping?.kind === 'link') {
    return {
      ...slot,
      serialize: open(operationLinkField(endpoint, model, mapping.operationId, schema)),
    };
  }
  if (mapping?.kind !== 'path') {
    const computed = computedField(endpoint, model, name, schema);
    const column: FieldSerializer = (batch, selection) =>
      andThen(computed(batch), (values) => show({ ctx: batch.ctx, values, selection }));
    return { ...slot, serialize: open(column) };
  }
  const last = mapping.path.at(-1)!;
  if (isRelation(last)) {
    const relation = relationProperty(scope, schema, mapping);
    return relation && { ...slot, ...relation, serialize: open(relation.serialize!) };
  }
  if (last.writeOnly) return undefined;
  const direct = mapping.path.length === 1 && !last.hashid && last.type !== 'file';
  return direct
    ? { ...slot, field: last.name }
    : { ...slot, serialize: open(valueField(endpoint, mapping)) };
}

const SKIPPED: readonly unknown[] = [];

/** With `within`, only the properties that this other schema shows too. */
export function compileRowSerializer(
  scope: SerializerScope,
  model: Model,
  schema: Schema,
  within?: Schema,
): RowSerializer {
  const shownBy = (rowSchema: Schema): ReadonlyMap<string, Schema> =>
    declaredProperties(declaredProperties(rowSchema).size > 0 ? rowSchema : model.schema);
  const allowed = shownBy(within ?? schema);
  const all = [...shownBy(schema)]
    .filter(([name]) => allowed.has(name) && !isWriteOnly(allowed.get(name)!))
    .flatMap(([name, property]) => compileProperty(scope, model, name, property) ?? []);
  const made = all.filter(({ serialize: column }) => column);
  const assemble = once(() => compileRowBuilder(all));

  const showSome = (batch: RowBatch, selection: Selection): Awaitable<unknown[]> => {
    const columns = mapSequentially(made, ({ name, serialize: column }) =>
      selection.shows(name) ? column!(batch, selection.inner.get(name)) : SKIPPED,
    );
    const hidden = all.filter(({ name }) => !selection.shows(name));
    return andThen(columns, (values) => {
      const objects = assemble()(batch.rows, values);
      for (const { name } of hidden) for (const object of objects) delete object[name];
      return objects;
    });
  };
  return {
    model,
    properties: new Map(all.map((property) => [property.name, property])),
    serialize(batch, selection) {
      if (batch.rows.length === 0) return SKIPPED;
      if (selection) return showSome(batch, selection);
      const columns = mapSequentially(made, ({ serialize: column }) => column!(batch));
      return andThen(columns, (values) => assemble()(batch.rows, values));
    },
  };
}
