// Works out which properties, items and types a value may have, across all branches of unions.
import type { JsonType, Schema } from '../document/json-schema.js';
import { perObject } from '../util/collections.js';
import { keyword, outline } from './outline.js';
import { isLongerThan, longestNameOf } from './parts.js';
import { patternOf } from './patterns.js';

/** The properties that an object may have, in any branch of its unions. */
export interface PossibleProperties {
  readonly named: ReadonlyMap<string, Schema>;
  /** The schema of a property, named or not. Undefined where the schema does not mention it. */
  schemaOf(name: string): Schema | undefined;
  /**
   * Whether the schema describes properties beyond the named ones, or names none and allows any.
   */
  readonly open: boolean;
}

/** The schema and the branches of its unions, at any depth. */
export function branchesOf(schema: Schema): Schema[] {
  const branches = new Set([schema]);
  for (const branch of branches) {
    const mapped = keyword(branch, 'discriminator')?.mapping.values() ?? [];
    for (const next of [...outline(branch).unions.flat(), ...mapped]) branches.add(next);
  }
  return [...branches];
}

function anyOf(schemas: readonly Schema[]): Schema | undefined {
  const distinct = [...new Set(schemas)];
  return distinct.length > 1 ? { anyOf: distinct } : distinct[0];
}

function gatherProperties(schema: Schema): PossibleProperties {
  const outlines = branchesOf(schema).map(outline);
  const parts = outlines.flatMap(({ parts }) => parts);
  const names = new Set(outlines.flatMap(({ properties }) => [...properties.keys()]));
  const named = new Map(
    [...names].map((name) => [
      name,
      anyOf(outlines.flatMap(({ properties }) => properties.get(name) ?? []))!,
    ]),
  );
  const patterns = parts
    .flatMap((part) => [...(part.patternProperties ?? [])])
    .map(([source, property]) => ({ pattern: patternOf(source), property }));
  const rest = anyOf(
    parts.flatMap((part) => part.additionalProperties || part.unevaluatedProperties || []),
  );
  const closed = keyword(schema, 'additionalProperties') === false;
  const others = rest ?? (named.size + patterns.length === 0 && !closed ? ANYTHING : undefined);
  const longestName = longestNameOf(outline(schema).parts);
  const byPattern = (name: string): Schema | undefined =>
    isLongerThan(name, longestName)
      ? undefined
      : patterns.find(({ pattern }) => pattern?.test(name))?.property;
  return {
    named,
    open: others !== undefined || patterns.length > 0,
    schemaOf: (name) => named.get(name) ?? byPattern(name) ?? others,
  };
}

export const ANYTHING: Schema = {};

export const possiblePropertiesOf = perObject(gatherProperties);

/** The schema of a list's items, in any branch of its unions. */
export const itemsOf = perObject(
  (schema: Schema): Schema =>
    anyOf(branchesOf(schema).flatMap((branch) => outline(branch).items ?? [])) ?? ANYTHING,
);

/** Whether the schema admits one of these types and, but for null, no other. */
export function isOnly(schema: Schema, ...types: JsonType[]): boolean {
  const own = [...possibleTypesOf(schema)].filter((type) => type !== 'null');
  return own.length > 0 && own.every((type) => types.includes(type));
}

/** The schema of an item of a list, or else the schema itself. */
export const singleOf = (schema: Schema): Schema =>
  isOnly(schema, 'array') ? itemsOf(schema) : schema;

function impliedTypes(schema: Schema): JsonType[] {
  const { types, parts } = outline(schema);
  if (types) return [...types];
  if (parts.some((part) => part.properties ?? part.additionalProperties)) return ['object'];
  if (parts.some((part) => part.items ?? part.prefixItems)) return ['array'];
  const bounded = parts.some(
    (part) =>
      (part.minimum ?? part.maximum ?? part.exclusiveMinimum ?? part.exclusiveMaximum) !==
      undefined,
  );
  return bounded ? ['number'] : [];
}

/** The types that a schema states, or else implies by its keywords. Empty where it does neither. */
export const possibleTypesOf = perObject(
  (schema: Schema): ReadonlySet<JsonType> =>
    outline(schema).types ?? new Set(branchesOf(schema).flatMap(impliedTypes)),
);

/** Whether plain text may be the value: the schema admits strings, or says nothing of types. */
export function takesText(schema: Schema): boolean {
  const kinds = possibleTypesOf(schema);
  return kinds.size === 0 || kinds.has('string');
}
