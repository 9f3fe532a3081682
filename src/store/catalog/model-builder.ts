// The mutable forms of a model and a property, which the steps of `buildCatalog` fill in.
import { isDeepStrictEqual } from 'node:util';
import type { Api } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import type { Schema } from '../../document/json-schema.js';
import { hasType, isReadOnly, isWriteOnly, keyword, outline } from '../../schema/outline.js';
import type { Field, Model, ValueType } from '../model.js';
import {
  ExtensionReader,
  type DiagnosticTarget,
  type ModelOptions,
  type PropertyExtensions,
  type RelationOptions,
} from './extensions.js';
import { modelMark, modelNameOf } from './model-name.js';
import { defaultTable, fitName } from './sql-names.js';
import { subtypePropertiesOf, warnOfSubtypeProperty } from './subtype-properties.js';
import { schemaAllowsNull, valueTypeOf } from './value-types.js';

export type Mutable<Shape> = { -readonly [Key in keyof Shape]: Shape[Key] };

/** A model while it is being worked out. Each step of `buildCatalog` fills in more of `model`. */
export interface ModelBuilder {
  readonly model: Mutable<Model>;
  readonly options: ModelOptions;
  readonly location: DiagnosticTarget;
  readonly properties: Map<string, PropertyBuilder>;
  key?: PropertyBuilder;
}

export interface PropertyBuilder {
  readonly name: string;
  /** `Book.author`, for messages. */
  readonly label: string;
  readonly owner: ModelBuilder;
  readonly schema: Schema;
  /** Its schemas in later versions of the API. */
  inOtherDocuments?: Schema[];
  readonly extensions: PropertyExtensions;
  type: ValueType;
  readonly many: boolean;
  readOnly: boolean;
  writeOnly: boolean;
  required: boolean;
  admitsNull: boolean;
  /** Some rows never have it, as with a subtype's property. Its column is nullable, with no default. */
  isSparse?: true;
  relation?: RelationOptions | undefined;
  target?: ModelBuilder | undefined;
  /** The name of the generic relation that this one is an arm of. */
  armOf?: string;
  /** The other side of the relation. */
  partner?: PropertyBuilder;
  /** A writable property that shows this relation's key, such as `author_id` for `author`. */
  writableAlias?: PropertyBuilder | undefined;
  /** Set if this property shows another field: the names that lead to it, as in `author.name`. */
  path?: string[];
  field?: Field;
}

export type ModelBuilders = ReadonlyMap<string, ModelBuilder>;

export function createPropertyBuilder(
  owner: ModelBuilder,
  name: string,
  schema: Schema,
  extensions: PropertyExtensions = {},
): PropertyBuilder {
  const type = valueTypeOf(schema, extensions['x-auto']);
  const setByServer = extensions['x-auto'] ?? extensions['x-link'] ?? extensions['x-computed'];
  return {
    name,
    label: `${owner.model.name}.${name}`,
    owner,
    schema,
    extensions,
    type,
    many: hasType(schema, 'array') || outline(schema).items !== undefined,
    readOnly: isReadOnly(schema) || Boolean(setByServer),
    writeOnly: isWriteOnly(schema) || type === 'password',
    required: false,
    admitsNull: schemaAllowsNull(schema, type),
  };
}

function createModelBuilder(
  name: string,
  schema: Schema,
  mark: Schema,
  reader: ExtensionReader,
  diagnostics: Diagnostics,
): ModelBuilder {
  const options = reader.model(mark, name);
  const builder: ModelBuilder = {
    options,
    location: { at: mark, key: 'x-model' },
    properties: new Map(),
    model: {
      name,
      schema,
      table: defaultTable(name),
      managed: true,
      key: undefined,
      keySource: 'serial',
      fields: new Map(),
      stored: [],
      ordering: [],
      unique: [],
      referrers: [],
      formerNames: [],
    },
  };
  const read = (propertyName: string, declaration: Schema): PropertyBuilder => {
    const label = `${name}.${propertyName}`;
    const extensions = reader.property(declaration, label);
    const property = createPropertyBuilder(builder, propertyName, declaration, extensions);
    const referred = modelNameOf(outline(declaration).items ?? declaration);
    property.required = outline(schema).required.has(propertyName);
    property.relation = reader.relation(declaration, label);
    if (referred) property.relation = { model: referred, ...property.relation };
    return property;
  };
  const own = [...outline(schema).properties].map((entry) => read(...entry));
  // Someone else's table has the columns that the model itself lists, and may lack any other.
  const ofSubtypes =
    options.managed === false ? [] : subtypePropertiesOf(schema, read, diagnostics);
  for (const property of [...own, ...ofSubtypes]) builder.properties.set(property.name, property);
  return builder;
}

/** What two documents must agree on about a property, because they share its column. */
function storageTraitsOf({
  type,
  many,
  extensions,
  relation,
}: PropertyBuilder): Record<string, unknown> {
  return {
    type: relation ? `${many ? 'many' : 'one'} ${relation.model}` : type,
    'x-source': extensions['x-source'],
    'x-auto': extensions['x-auto'],
    'x-hashid': extensions['x-hashid'] ?? false,
    'x-computed': extensions['x-computed'] ?? false,
    'x-link': extensions['x-link'] !== undefined,
  };
}

const areStoredAlike = (a: PropertyBuilder, b: PropertyBuilder): boolean =>
  isDeepStrictEqual(storageTraitsOf(a), storageTraitsOf(b));

/** Merges another document's version of a model into the first, which gets the fields of both. */
function merge(into: ModelBuilder, other: ModelBuilder, diagnostics: Diagnostics): void {
  const agree = (
    label: string,
    first: object,
    second: object,
    location: DiagnosticTarget,
  ): void => {
    const merged = first as Record<string, unknown>;
    for (const [key, value] of Object.entries(second)) {
      if (value === undefined || isDeepStrictEqual((merged[key] ??= value), value)) continue;
      diagnostics.error('model_conflict', {
        message: `The documents disagree on "${key}" of ${label}: ${JSON.stringify(merged[key])} and ${JSON.stringify(value)}.`,
        fix: 'Models of one name share one table. Make them agree, or rename one of the two.',
        ...location,
      });
    }
  };
  agree(into.model.name, into.options, other.options, other.location);
  for (const property of into.properties.values()) {
    property.required &&= other.properties.get(property.name)?.required ?? false;
  }
  for (const [name, property] of other.properties) {
    const first = into.properties.get(name);
    if (!first) {
      into.properties.set(name, { ...property, owner: into, required: false });
      continue;
    }
    if ((first.isSparse ?? property.isSparse) && !areStoredAlike(first, property)) {
      if (first.isSparse) into.properties.delete(name);
      if (!property.isSparse) {
        into.properties.set(name, { ...property, owner: into, required: false });
      }
      warnOfSubtypeProperty(
        first.isSparse ? first : property,
        'the documents disagree about it',
        diagnostics,
      );
      continue;
    }
    first.inOtherDocuments = [...(first.inOtherDocuments ?? []), property.schema];
    const location = { at: property.schema };
    const before = diagnostics.all.length;
    agree(first.label, storageTraitsOf(first), storageTraitsOf(property), location);
    if (diagnostics.all.length > before) continue;
    // Each version links to its own operation and names related rows in its own way.
    agree(first.label, first.extensions, { ...property.extensions, 'x-link': undefined }, location);
    agree(first.label, first.relation ?? {}, { ...property.relation, by: undefined }, location);
    first.readOnly &&= property.readOnly;
    first.writeOnly ||= property.writeOnly;
    first.admitsNull ||= property.admitsNull;
  }
}

export function createModelBuilders(apis: readonly Api[], diagnostics: Diagnostics): ModelBuilders {
  const reader = new ExtensionReader(diagnostics);
  const builders = new Map<string, ModelBuilder>();
  for (const [name, schema] of apis.flatMap((api) => [...api.schemas])) {
    const mark = modelMark(schema);
    reader.checkSpelling(schema, mark ? ['x-model', 'x-renamed-from'] : ['x-model'], name);
    if (!mark) continue;
    const builder = createModelBuilder(name, schema, mark, reader, diagnostics);
    const first = builders.get(name);
    if (first) merge(first, builder, diagnostics);
    else builders.set(name, builder);
    const { types } = outline(schema);
    if (builder.properties.size > 0 && (!types || types.has('object'))) continue;
    diagnostics.error('model_invalid', {
      message: `${name} has x-model, but is not an object with properties.`,
      fix: 'Put x-model on the schema of one row, and list its properties there or under allOf.',
      ...builder.location,
    });
  }
  for (const { model, options } of builders.values()) {
    model.table = fitName(options.table ?? model.table);
    model.managed = options.managed ?? true;
    model.formerNames = options.formerNames ?? [];
  }
  return builders;
}

export function allProperties(builders: ModelBuilders): PropertyBuilder[] {
  return [...builders.values()].flatMap(({ properties }) => [...properties.values()]);
}

/** The property through which a client sets this one's value, if there is any. */
export const writablePropertyOf = (property: PropertyBuilder): PropertyBuilder | undefined =>
  property.readOnly ? property.writableAlias : property;

/**
 * False for an alias, a link or a computed property: their values are derived when a row is shown.
 */
export const holdsData = ({ extensions, path }: PropertyBuilder): boolean =>
  !path && !extensions['x-computed'] && extensions['x-link'] === undefined;

/** `x-bind: false` says that a property is only what it looks like, whatever its name suggests. */
export const isGuessOff = ({ schema }: PropertyBuilder): boolean =>
  keyword(schema, 'x-bind') === false;
