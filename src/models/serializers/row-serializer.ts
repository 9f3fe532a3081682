import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { isWriteOnly, outline } from '../../schema/outline.js';
import { Shaped } from '../../schema/shaping/plain.js';
import { narrowed, tagsOf } from '../../schema/subtypes.js';
import { armIn, armsOf, targetsOf } from '../../store/generic-relations.js';
import { isRelation, type ColumnField, type Model, type Relation } from '../../store/model.js';
import { perObject, remember } from '../../util/collections.js';
import { mapSequentially } from '../../util/sequential.js';
import { andThen, once, type Awaitable, type Fields } from '../../util/values.js';
import { fieldRuleOf, ruleNameOf } from '../access/field-rules.js';
import { gateOf } from '../access/gate.js';
import { isWholeModel, propertiesShownBy, rowSchemaOf } from '../access/shown-fields.js';
import {
  declaredProperties,
  itemOf,
  mayBeNull,
  objectBranchOf,
  scalarBranchOf,
} from '../mapping/body-layout.js';
import {
  mappingOf,
  type FieldPath,
  type Identifier,
  type PathStep,
} from '../mapping/field-mapping.js';
import type { FieldSerializer, RowBatch } from './batch.js';
import { computedField, isComputedInstead } from './computed.js';
import {
  acrossRelations,
  identifierField,
  operationLinkField,
  valueField,
} from './field-serializers.js';
import { checkWholeNesting, throughGate, whereReadable } from './gated.js';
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
  /** The field of the row itself that it shows, if it shows one. */
  readonly source?: PathStep | undefined;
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

type RelationSerializer = Required<Pick<PropertySerializer, 'serialize' | 'inner' | 'nesting'>>;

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

/** A relation that the document always shows as objects. */
function nestedProperty(
  scope: SerializerScope,
  schema: Schema,
  { path }: FieldPath,
): RelationSerializer | undefined {
  const { endpoint, trail } = scope;
  const via = path.at(-1) as Relation;
  const model = via.target;
  if (endsRecursion(scope, via)) return undefined;
  const inner = compileRowSerializer({ ...scope, trail: [...trail, via] }, model, schema);
  const rows = isWholeModel(model, schema, via)
    ? throughGate(endpoint, {
        model,
        schema,
        question: { via },
        serializerFor: () => inner.serialize,
      })
    : inner.serialize;
  if (rows !== inner.serialize) checkWholeNesting(endpoint, via);
  return {
    nesting: 'always',
    inner: () => inner,
    serialize: acrossRelations(endpoint, path, rows),
  };
}

/** A relation that is shown by its identifiers, unless `expand` asks for objects. */
function expandableProperty(
  scope: SerializerScope,
  stated: Schema | undefined,
  mapping: FieldPath,
): RelationSerializer {
  const { endpoint } = scope;
  const via = mapping.path.at(-1) as Relation;
  const model = via.target;
  const firstRoute = (): Endpoint | undefined => gateOf(endpoint, model).routes.by.read[0];
  const schemaAt = (route: Endpoint | undefined): Schema =>
    stated && declaredProperties(stated).size > 0
      ? stated
      : route
        ? rowSchemaOf(route)
        : model.schema;
  const serializers = new Map<Endpoint | undefined, RowSerializer>();
  const serializerAt = (route: Endpoint | undefined): RowSerializer =>
    remember(serializers, route, () =>
      compileRowSerializer(
        { ...scope, trail: [] },
        model,
        schemaAt(route),
        route && rowSchemaOf(route),
      ),
    );
  // The response's own schema may say nothing of these objects, so they are cut here.
  const serializerFor =
    (route: Endpoint | undefined): FieldSerializer =>
    async (batch, selection) => {
      const shape = endpoint.runtime.schemas.shaper(schemaAt(route));
      const objects = await serializerAt(route).serialize(batch, selection);
      return objects.map((shown) => new Shaped(shape(shown)));
    };
  const identifiers = valueField(endpoint, mapping);
  const expanded = once(() => {
    const refused = identifierField(endpoint, model, mapping.by!);
    const rows = {
      model,
      schema: schemaAt(firstRoute()),
      question: { via },
      serializerFor,
      refused,
    };
    return acrossRelations(endpoint, mapping.path, throughGate(endpoint, rows));
  });
  return {
    nesting: stated ? 'optional' : 'unstated',
    inner: () => serializerAt(firstRoute()),
    serialize: (batch, selection) =>
      (selection?.expanded ? expanded() : identifiers)(batch, selection),
  };
}

/** A generic relation: each row's target as its own branch shows it, or else the copy that it holds. */
function genericProperty(
  scope: SerializerScope,
  field: ColumnField,
  schema: Schema,
): FieldSerializer | undefined {
  const targets = [...targetsOf(field, schema), ...targetsOf(field, field.schema)];
  const serializers = new Map<Relation | undefined, FieldSerializer>();
  for (const arm of armsOf(field)) {
    const own = targets.filter((each) => each.arm === arm);
    const { schema: first = arm.target.schema, tag } = own[0] ?? {};
    // Subtypes of one model are told apart by the model's own discriminator.
    const branch = tagsOf(arm.target.schema).length > 0 ? arm.target.schema : first;
    const nested = nestedProperty(scope, branch, { path: [arm], by: undefined });
    if (!nested) return undefined;
    const shape = scope.endpoint.runtime.schemas.shaper(branch);
    const tagged = (object: Fields): Fields => {
      if (!tag || own.some((each) => each.tag?.values.includes(String(object[tag.name])))) {
        return object;
      }
      return { ...object, [tag.name]: tag.values[0] };
    };
    serializers.set(arm, async (batch, selection) =>
      (await nested.serialize(batch, selection)).map(
        (object) => object && new Shaped(tagged(shape(object) as Fields)),
      ),
    );
  }
  serializers.set(undefined, ({ rows }) => rows.map((row) => row[field.name]));
  return whereReadable(scope.endpoint, field.model, field.name, (batch, selection) =>
    batch.inGroups(
      (row) => armIn(row, field),
      (arm, group) => serializers.get(arm)!(group, selection),
    ),
  );
}

/** Lets a copy of a row, as in `{ ...article, author }`, bring its own value for a property. */
function unlessOverridden(
  name: string,
  stored: boolean,
  serialize: FieldSerializer,
  serializeGiven: ReturnType<SerializeValues>,
): FieldSerializer {
  const gives = (row: Row): boolean =>
    Object.hasOwn(row, name) && (!stored || (typeof row[name] === 'object' && row[name] !== null));
  return (batch, selection) => {
    if (!batch.rows.some(gives)) return serialize(batch, selection);
    return batch.inGroups(gives, (isGiven, group) =>
      isGiven
        ? serializeGiven({ ctx: batch.ctx, values: group.rows.map((row) => row[name]), selection })
        : serialize(group, selection),
    );
  };
}

function compileProperty(
  scope: SerializerScope,
  model: Model,
  name: string,
  schema: Schema,
): PropertySerializer | undefined {
  const { endpoint, serializeValues } = scope;
  const mapping = mappingOf(model, name, schema);
  if (isWriteOnly(schema) || mapping?.field?.writeOnly) return undefined;
  const source =
    mapping?.kind === 'path' && mapping.path.length === 1 ? mapping.path[0] : undefined;
  const slot = { name, source, omitsNull: !mayBeNull(schema) };
  const serializeGiven = serializeValues(schema, mapping?.kind === 'path' ? mapping.by : undefined);
  const { kind } = mapping?.field ?? {};
  // The serializer of a path checks each field along it. A property may also have a rule by its name.
  const hasOwnRule = mapping?.kind !== 'path' || mapping.path[0]!.name !== ruleNameOf(model, name);
  const property = (own: FieldSerializer): PropertySerializer => {
    const open =
      kind === 'column' ? own : unlessOverridden(name, kind === 'key', own, serializeGiven);
    return { ...slot, serialize: hasOwnRule ? whereReadable(endpoint, model, name, open) : open };
  };

  if (mapping?.kind === 'link') {
    return property(operationLinkField(endpoint, model, mapping.operationId, schema));
  }
  if (mapping?.kind !== 'path' || isComputedInstead(endpoint, source)) {
    const computed = computedField(endpoint, model, name);
    return property((batch, selection) =>
      andThen(computed(batch), (values) => serializeGiven({ ctx: batch.ctx, values, selection })),
    );
  }
  const last = mapping.path.at(-1)!;
  if (isRelation(last)) {
    const one = itemOf(schema) ?? schema;
    const object = objectBranchOf(one);
    const relation =
      object && !scalarBranchOf(one)
        ? nestedProperty(scope, object, mapping)
        : expandableProperty(scope, object, mapping);
    return relation && { ...relation, ...property(relation.serialize) };
  }
  if (last.writeOnly) return undefined;
  if (armsOf(last).length > 0) {
    const generic = genericProperty(scope, last, schema);
    return generic && property(acrossRelations(endpoint, mapping.path, generic));
  }
  const isGuarded = [name, last.name].some(
    (each) => fieldRuleOf(endpoint, model, each)?.read.length,
  );
  const direct = mapping.path.length === 1 && !last.hashid && last.type !== 'file' && !isGuarded;
  return direct ? { ...slot, field: last.name } : property(valueField(endpoint, mapping));
}

const SKIPPED: readonly unknown[] = [];

function compileProperties(
  scope: SerializerScope,
  model: Model,
  properties: Iterable<[string, Schema]>,
): RowSerializer {
  const all = [...properties].flatMap(
    ([name, property]) => compileProperty(scope, model, name, property) ?? [],
  );
  const made = all.filter(({ serialize }) => serialize);
  const assemble = once(() => compileRowBuilder(all));

  const showSome = (batch: RowBatch, selection: Selection): Awaitable<unknown[]> => {
    const columns = mapSequentially(made, ({ name, serialize }) =>
      selection.shows(name) ? serialize!(batch, selection.inner.get(name)) : SKIPPED,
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
      const columns = mapSequentially(made, ({ serialize }) => serialize!(batch));
      return andThen(columns, (values) => assemble()(batch.rows, values));
    },
  };
}

/** With `within`, only the properties that this other schema shows too. */
export function compileRowSerializer(
  scope: SerializerScope,
  model: Model,
  schema: Schema,
  within?: Schema,
): RowSerializer {
  const allowed = propertiesShownBy(model, within ?? schema);
  const compile = (properties: ReadonlyMap<string, Schema>): RowSerializer =>
    compileProperties(
      scope,
      model,
      [...properties].filter(([name]) => allowed.has(name) && !isWriteOnly(allowed.get(name)!)),
    );
  const ofAny = compile(propertiesShownBy(model, schema));
  const tags = tagsOf(schema).map(({ name }) => name);
  if (tags.length === 0) return ofAny;

  const ofSubtype = perObject((subtype: Schema) => compile(outline(subtype).properties));
  const serialize: FieldSerializer = (batch, selection) =>
    batch.inGroups(
      (row) => JSON.stringify(tags.map((name) => row[name])),
      (_tags, group) => ofSubtype(narrowed(schema, group.rows[0]!)).serialize(group, selection),
    );
  return { ...ofAny, serialize };
}
