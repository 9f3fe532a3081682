import { isDeepStrictEqual } from 'node:util';
import type { Api } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import type { Schema } from '../../document/json-schema.js';
import { hasType, isReadOnly, isWriteOnly, outline } from '../../schema/outline.js';
import type { Field, Model, ValueType } from '../model.js';
import {
  WordReader,
  type ModelOptions,
  type PropertyWords,
  type RelationOptions,
  type Spot,
} from './extensions.js';
import { modelMark, modelNameOf } from './model-name.js';
import { defaultTable, fitName } from './names.js';
import { admitsNull, valueTypeOf } from './value-types.js';

export type Mutable<Shape> = { -readonly [Key in keyof Shape]: Shape[Key] };

/** A model while it is being worked out. Each step of `buildCatalog` fills in more of `model`. */
export interface ModelDraft {
  readonly model: Mutable<Model>;
  readonly options: ModelOptions;
  readonly spot: Spot;
  readonly properties: Map<string, PropertyDraft>;
  key?: PropertyDraft;
}

export interface PropertyDraft {
  readonly name: string;
  /** `Book.author`, for messages. */
  readonly label: string;
  readonly owner: ModelDraft;
  readonly schema: Schema;
  readonly words: PropertyWords;
  type: ValueType;
  readonly many: boolean;
  readOnly: boolean;
  writeOnly: boolean;
  required: boolean;
  admitsNull: boolean;
  relation?: RelationOptions | undefined;
  target?: ModelDraft | undefined;
  /** The other side of the relation. */
  partner?: PropertyDraft;
  /** A writable sibling that shows this relation's key. */
  twin?: PropertyDraft | undefined;
  /** The names that lead to the field which this one shows. */
  path?: string[];
  field?: Field;
}

export type Drafts = ReadonlyMap<string, ModelDraft>;

export function draftProperty(
  owner: ModelDraft,
  name: string,
  schema: Schema,
  words: PropertyWords = {},
): PropertyDraft {
  const type = valueTypeOf(schema, words['x-auto']);
  const setByServer = words['x-auto'] ?? words['x-link'] ?? words['x-computed'];
  return {
    name,
    label: `${owner.model.name}.${name}`,
    owner,
    schema,
    words,
    type,
    many: hasType(schema, 'array') || outline(schema).items !== undefined,
    readOnly: isReadOnly(schema) || Boolean(setByServer),
    writeOnly: isWriteOnly(schema) || type === 'password',
    required: false,
    admitsNull: admitsNull(schema, type),
  };
}

function draftModel(name: string, schema: Schema, mark: Schema, reader: WordReader): ModelDraft {
  const options = reader.model(mark, name);
  const draft: ModelDraft = {
    options,
    spot: { at: mark, key: 'x-model' },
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
  const { properties, required } = outline(schema);
  for (const [propertyName, propertySchema] of properties) {
    const label = `${name}.${propertyName}`;
    const words = reader.property(propertySchema, label);
    const property = draftProperty(draft, propertyName, propertySchema, words);
    const referred = modelNameOf(outline(propertySchema).items ?? propertySchema);
    property.required = required.has(propertyName);
    property.relation = reader.relation(propertySchema, label);
    if (referred) property.relation = { model: referred, ...property.relation };
    draft.properties.set(propertyName, property);
  }
  return draft;
}

/** What two documents must agree on about a property, because they share its column. */
function storageOf({ type, many, words, relation }: PropertyDraft): Record<string, unknown> {
  return {
    type: relation ? `${many ? 'many' : 'one'} ${relation.model}` : type,
    'x-source': words['x-source'],
    'x-auto': words['x-auto'],
    'x-hashid': words['x-hashid'] ?? false,
    'x-computed': words['x-computed'] ?? false,
    'x-link': words['x-link'] !== undefined,
  };
}

/** Folds another document's version of a model into the first: the union of their fields. */
function merge(into: ModelDraft, other: ModelDraft, diagnostics: Diagnostics): void {
  const agree = (label: string, first: object, second: object, spot: Spot): void => {
    const kept = first as Record<string, unknown>;
    for (const [key, value] of Object.entries(second)) {
      if (value === undefined || isDeepStrictEqual((kept[key] ??= value), value)) continue;
      diagnostics.error('model_conflict', {
        message: `The documents disagree on "${key}" of ${label}: ${JSON.stringify(kept[key])} and ${JSON.stringify(value)}.`,
        fix: 'Models of one name share one table. Make them agree, or rename one of the two.',
        ...spot,
      });
    }
  };
  agree(into.model.name, into.options, other.options, other.spot);
  for (const property of into.properties.values()) {
    property.required &&= other.properties.get(property.name)?.required ?? false;
  }
  for (const [name, property] of other.properties) {
    const first = into.properties.get(name);
    if (!first) {
      into.properties.set(name, { ...property, owner: into, required: false });
      continue;
    }
    const spot = { at: property.schema };
    const before = diagnostics.all.length;
    agree(first.label, storageOf(first), storageOf(property), spot);
    if (diagnostics.all.length > before) continue;
    // Each version links to its own operation and names related rows in its own way.
    agree(first.label, first.words, { ...property.words, 'x-link': undefined }, spot);
    agree(first.label, first.relation ?? {}, { ...property.relation, by: undefined }, spot);
    first.readOnly &&= property.readOnly;
    first.writeOnly ||= property.writeOnly;
    first.admitsNull ||= property.admitsNull;
  }
}

export function draftModels(apis: readonly Api[], diagnostics: Diagnostics): Drafts {
  const reader = new WordReader(diagnostics);
  const drafts = new Map<string, ModelDraft>();
  for (const [name, schema] of apis.flatMap((api) => [...api.schemas])) {
    const mark = modelMark(schema);
    reader.spelling(schema, mark ? ['x-model', 'x-renamed-from'] : ['x-model'], name);
    if (!mark) continue;
    const draft = draftModel(name, schema, mark, reader);
    const first = drafts.get(name);
    if (first) merge(first, draft, diagnostics);
    else drafts.set(name, draft);
    const { types } = outline(schema);
    if (draft.properties.size > 0 && (!types || types.has('object'))) continue;
    diagnostics.error('model_invalid', {
      message: `${name} has x-model, but is not an object with properties.`,
      fix: 'Put x-model on the schema of one row, and list its properties there or under allOf.',
      ...draft.spot,
    });
  }
  for (const { model, options } of drafts.values()) {
    model.table = fitName(options.table ?? model.table);
    model.managed = options.managed ?? true;
    model.formerNames = options.formerNames ?? [];
  }
  return drafts;
}

export function propertiesOf(drafts: Drafts): PropertyDraft[] {
  return [...drafts.values()].flatMap(({ properties }) => [...properties.values()]);
}

/** The property through which a client sets this one's value, if there is any. */
export const writerOf = (property: PropertyDraft): PropertyDraft | undefined =>
  property.readOnly ? property.twin : property;

/** False for a property that is worked out when a row is shown. */
export const holdsData = ({ words, path }: PropertyDraft): boolean =>
  !path && !words['x-computed'] && words['x-link'] === undefined;
