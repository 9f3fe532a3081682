// Summarizes a schema with its `$ref` and `allOf` folded in: types, properties, items and unions.
import type { JsonType, Schema } from '../document/json-schema.js';
import { perObject } from '../util/collections.js';

/** What a schema says about every value that it admits, with `$ref` and `allOf` folded in. */
export interface Outline {
  /** The schema and all that apply with it, the nearest first. */
  readonly parts: readonly Schema[];
  /** The types that pass, or undefined where any does. `oneOf` and `anyOf` count. */
  readonly types: ReadonlySet<JsonType> | undefined;
  /** A property that several parts declare is one `allOf` of them. */
  readonly properties: ReadonlyMap<string, Schema>;
  readonly required: ReadonlySet<string>;
  readonly items: Schema | undefined;
  /** The branches of each `oneOf` and `anyOf`. */
  readonly unions: readonly (readonly Schema[])[];
}

const isOnlyNull = ({ type }: Schema): boolean => type?.length === 1 && type[0] === 'null';

/** The one real branch of `anyOf: [X, { type: null }]`, which is how 3.1 says "X or null". */
function soleBranch(union: readonly Schema[] | undefined): Schema | undefined {
  const real = union?.filter((branch) => !isOnlyNull(branch));
  return real?.length === 1 ? real[0] : undefined;
}

function collectParts(schema: Schema): Schema[] {
  const parts = new Set([schema]);
  for (const { ref, allOf = [], anyOf, oneOf } of parts) {
    for (const part of [ref, ...allOf, soleBranch(anyOf), soleBranch(oneOf)]) {
      if (part) parts.add(part);
    }
  }
  return [...parts];
}

function typeOfValue(value: unknown): JsonType {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return Number.isInteger(value) ? 'integer' : (typeof value as JsonType);
}

type Types = Set<JsonType> | undefined;

function intersect(a: Types, b: Types): Types {
  if (!a || !b) return a ?? b;
  const admits = (types: Set<JsonType>, type: JsonType): boolean =>
    types.has(type) || (type === 'integer' && types.has('number'));
  return new Set([...a, ...b].filter((type) => admits(a, type) && admits(b, type)));
}

function typesOf(schema: Schema, known: Map<Schema, Types>): Types {
  if (known.has(schema)) return known.get(schema);
  known.set(schema, undefined);
  const listed = 'const' in schema ? [schema.const] : schema.enum;
  let types: Types = schema.type
    ? new Set(schema.type)
    : listed && new Set(listed.map(typeOfValue));
  for (const part of [schema.ref, ...(schema.allOf ?? [])]) {
    if (part) types = intersect(types, typesOf(part, known));
  }
  for (const union of [schema.oneOf, schema.anyOf]) {
    const branches = union?.map((branch) => typesOf(branch, known));
    if (branches?.every((branch) => branch !== undefined)) {
      types = intersect(types, new Set(branches.flatMap((branch) => [...branch])));
    }
  }
  if (types && schema.orNull) types = new Set([...types, 'null']);
  known.set(schema, types);
  return types;
}

const together = (schemas: Schema[]): Schema | undefined =>
  schemas.length > 1 ? { allOf: schemas } : schemas[0];

function buildOutline(schema: Schema): Outline {
  const parts = collectParts(schema);
  const declarations = new Map<string, Schema[]>();
  // Inherited properties come first, as a reader expects.
  const seen = new Set<Schema>();
  const collect = (part: Schema | undefined): void => {
    if (!part || seen.has(part)) return;
    seen.add(part);
    [part.ref, ...(part.allOf ?? []), soleBranch(part.anyOf), soleBranch(part.oneOf)].forEach(
      collect,
    );
    for (const [name, property] of part.properties ?? []) {
      declarations.set(name, [property, ...(declarations.get(name) ?? [])]);
    }
  };
  collect(schema);
  return {
    parts,
    types: typesOf(schema, new Map()),
    properties: new Map([...declarations].map(([name, schemas]) => [name, together(schemas)!])),
    required: new Set(parts.flatMap((part) => part.required ?? [])),
    items: together(parts.flatMap((part) => part.items || [])),
    unions: parts
      .flatMap((part) => [part.oneOf, part.anyOf])
      .filter((union): union is readonly Schema[] => union !== undefined && !soleBranch(union)),
  };
}

export const outline = perObject(buildOutline);

/** The nearest value of a keyword or extension, looking through `$ref` and `allOf`. */
export function keyword<Name extends keyof Schema>(
  schema: Schema,
  name: Name,
): Schema[Name] | undefined {
  return outline(schema).parts.find((part) => part[name] !== undefined)?.[name];
}

/** The name of the component that a schema is, refers to or extends. */
export const componentNameOf = (schema: Schema): string | undefined => keyword(schema, 'name');

/** Whether the schema states this type. False for a schema that states no type. */
export function hasType(schema: Schema, type: JsonType): boolean {
  return outline(schema).types?.has(type) ?? false;
}

export const isReadOnly = (schema: Schema): boolean =>
  outline(schema).parts.some((part) => part.readOnly);

export const isWriteOnly = (schema: Schema): boolean =>
  outline(schema).parts.some((part) => part.writeOnly);

/** Raw bytes: a file in a form, or a body that is not parsed. */
export function isBinary(schema: Schema): boolean {
  if (keyword(schema, 'format') === 'binary') return true;
  if (keyword(schema, 'contentEncoding') !== undefined) return false;
  const mediaType = keyword(schema, 'contentMediaType');
  return (
    mediaType !== undefined &&
    !(hasType(schema, 'string') && /^text\/|json$|xml$|yaml$/.test(mediaType))
  );
}
