// Tells which field of a model each property of a request's or a response's schema stands for.
import type { JsonType, Schema } from '../../document/json-schema.js';
import { hasType, keyword, outline } from '../../schema/outline.js';
import {
  isRelation,
  type ColumnField,
  type Field,
  type Model,
  type Relation,
} from '../../store/model.js';
import { foldName } from '../../util/case.js';
import { perObject } from '../../util/collections.js';
import { isRecord } from '../../util/values.js';
import { isNameOf, splitPath } from './name-matching.js';

export type PathStep = ColumnField | Relation;

/** How a client names a related row. */
export type Identifier = ColumnField | 'url';

/** A column or a relation, of a model itself or across its relations. */
export interface FieldPath {
  readonly path: readonly PathStep[];
  /** Set where the path ends in a relation. */
  readonly by: Identifier | undefined;
}

/** What a property of a request's or a response's schema stands for. */
export type FieldMapping = { readonly field: Field | undefined } & (
  | ({ readonly kind: 'path' } & FieldPath)
  | { readonly kind: 'link'; readonly operationId: string }
  | { readonly kind: 'computed' }
);

function pathOfField(field: Field): FieldPath | undefined {
  if (field.kind === 'source') return field;
  if (field.kind === 'link' || field.kind === 'computed') return undefined;
  return { path: [field], by: isRelation(field) ? field.by : undefined };
}

/** `author_id` and `tagIds` name the keys of the relations `author` and `tags`. */
function keysNamed(model: Model, name: string): FieldPath | undefined {
  const stem = /^(.+?)(?:[_-](?:ids?|pk)|Ids?|IDs?|Pk)$/.exec(name)?.[1];
  if (stem === undefined) return undefined;
  const relation = relationsOf(model).find((each) => isNameOf(each.name, stem));
  return relation && { path: [relation], by: relation.target.key };
}

export const relationsOf = perObject((model: Model): readonly Relation[] =>
  [...model.fields.values()].filter(isRelation),
);

/** Follows names such as `['author', 'name']` from a model. */
export function resolveFieldPath(model: Model, names: readonly string[]): FieldPath | undefined {
  const [name = '', ...rest] = names;
  const field =
    model.fields.get(name) ??
    [...model.fields.values()].find(
      (each) => foldName(each.name) === foldName(name) && name[0] !== '-',
    );
  const first = field ? pathOfField(field) : keysNamed(model, name);
  if (!first || rest.length === 0) return first;
  const last = first.path.at(-1)!;
  const further = isRelation(last) ? resolveFieldPath(last.target, rest) : undefined;
  return further && { path: [...first.path, ...further.path], by: further.by };
}

/** The path as the query API spells it. */
export const queryPathOf = (path: readonly PathStep[]): string =>
  path.map(({ name }) => name).join('__');

/** Whether no client may learn a value: it is `writeOnly`, and not shown under another name. */
export function isSecret(step: PathStep): boolean {
  if (!step.writeOnly || !isRelation(step)) return step.writeOnly;
  return ![...step.model.fields.values()].some(
    (other) => other.kind === 'source' && !other.writeOnly && other.path[0] === step,
  );
}

/** An `x-` value that the schema sets itself, and does not inherit from the model's property. */
function ownExtension(schema: Schema, word: `x-${string}`, field: Field | undefined): unknown {
  const partsOf = (one: Schema): Schema[] => {
    const { parts, items } = outline(one);
    return [...parts, ...(items ? outline(items).parts : [])];
  };
  const holder = partsOf(schema).find((part) => part[word] !== undefined);
  return holder && !(field && partsOf(field.schema).includes(holder)) ? holder[word] : undefined;
}

/** A schema may identify a related row otherwise than the model does: by `x-relation` or by type. */
function identifierAt(
  schema: Schema,
  { path, by }: FieldPath,
  field: Field | undefined,
): Identifier | undefined {
  const last = path.at(-1)!;
  if (!isRelation(last) || schema === field?.schema) return by;
  const { fields, key } = last.target;
  const word = ownExtension(schema, 'x-relation', field);
  const named = isRecord(word) ? word.by : undefined;
  const column = typeof named === 'string' ? fields.get(named) : undefined;
  if (column?.kind === 'column' && !column.writeOnly) return column;
  if (named === 'id') return key;
  const one = outline(schema).items ?? schema;
  if (named === 'url' || (by === key && /^ur[il]/.test(keyword(one, 'format') ?? ''))) return 'url';
  const numeric = hasType(one, 'integer') && !hasType(one, 'string');
  return numeric && (by === 'url' || by?.type !== 'integer') ? key : by;
}

/** The same as `keysNamed`, where the property's type can hold those keys. */
function keysShownBy(model: Model, name: string, schema: Schema): FieldPath | undefined {
  const found = keyword(schema, 'x-bind') === false ? undefined : keysNamed(model, name);
  const { types } = outline(schema);
  const fitting: JsonType[] = (found?.path[0] as Relation | undefined)?.many
    ? ['array']
    : ['integer', 'number', 'string'];
  return !types || fitting.some((type) => types.has(type)) ? found : undefined;
}

/** Undefined for a property that matches nothing in the model. */
export function mappingOf(model: Model, name: string, schema: Schema): FieldMapping | undefined {
  const field = model.fields.get(name);
  const link = ownExtension(schema, 'x-link', field);
  if (typeof link === 'string') return { kind: 'link', operationId: link, field };
  if (ownExtension(schema, 'x-computed', field)) return { kind: 'computed', field };
  const source = ownExtension(schema, 'x-source', field);
  const named = typeof source === 'string' ? resolveFieldPath(model, splitPath(source)) : undefined;
  if (!named && field?.kind === 'link') return { ...field, field };
  if (!named && field?.kind === 'computed') return { kind: 'computed', field };
  const found = named ?? (field ? pathOfField(field) : keysShownBy(model, name, schema));
  return found && { kind: 'path', path: found.path, by: identifierAt(schema, found, field), field };
}
