// Helpers for "parts": the schemas that all apply to one value, through `$ref` and `allOf`.
import type { JsonType, Schema } from '../document/json-schema.js';
import { addTo, perObject } from '../util/collections.js';
import { outline } from './outline.js';
import { matchesPattern } from './patterns.js';

/** The schema `false`. */
const NOTHING: Schema = { not: {} };

export const isNothing = ({ not }: Schema): boolean => !!not && Object.keys(not).length === 0;

export const orNothing = (schema: Schema | false): Schema => schema || NOTHING;

/** Keywords that say nothing about a value once `$ref` and `allOf` are followed. */
const INERT =
  /^(?:x-.*|ref|allOf|orNull|name|title|description|default|examples|deprecated|xml|readOnly|writeOnly)$/s;

export const isSignificant = (schema: Schema): boolean =>
  Object.keys(schema).some((name) => !INERT.test(name));

export const allPartsOf = (roots: readonly Schema[]): Schema[] => [
  ...new Set(roots.flatMap((root) => outline(root).parts)),
];

/** Every declaration of each property. */
export function propertyDeclarations(parts: readonly Schema[]): Map<string, Schema[]> {
  const properties = new Map<string, Schema[]>();
  for (const part of parts) {
    for (const [name, schema] of part.properties ?? []) addTo(properties, name, schema);
  }
  return properties;
}

/** What one schema says about a property through `properties` and `patternProperties`. */
export function declaredSchemasFor(part: Schema, name: string): Schema[] {
  const declared = part.properties?.get(name);
  const found = declared ? [declared] : [];
  for (const [pattern, schema] of part.patternProperties ?? []) {
    if (matchesPattern(pattern, name)) found.push(schema);
  }
  return found;
}

/** The least `maxLength` of these parts. */
export const longestOf = (parts: readonly Schema[]): number =>
  Math.min(...parts.map(({ maxLength }) => (Number.isFinite(maxLength) ? maxLength! : Infinity)));

/** The least `maxLength` that these parts set for the names of properties. */
export const longestNameOf = (parts: readonly Schema[]): number =>
  longestOf(allPartsOf(parts.flatMap(({ propertyNames }) => propertyNames || [])));

/** JSON Schema counts code points, each of which is one or two units of a string. */
export const isLongerThan = (text: string, most: number): boolean =>
  text.length > most && (text.length > 2 * most || [...text].length > most);

/** The schemas that the value of a property must pass. */
export function memberSchemas(parts: readonly Schema[], name: string): Schema[] {
  // Such a name is refused anyway, and must not be run through the patterns.
  if (parts.some((part) => part.patternProperties) && isLongerThan(name, longestNameOf(parts))) {
    return [];
  }
  return parts.flatMap((part) => {
    const named = declaredSchemasFor(part, name);
    const { additionalProperties: others } = part;
    return named.length > 0 || others === undefined ? named : orNothing(others);
  });
}

/** The schemas of a property that no part names. */
export const otherSchemas = (parts: readonly Schema[]): Schema[] =>
  parts.flatMap(({ additionalProperties: others }) =>
    others === undefined ? [] : orNothing(others),
  );

/** The schemas that the item at an index must pass. */
export function itemSchemas(parts: readonly Schema[], index: number): Schema[] {
  return parts.flatMap(({ prefixItems, items }) => {
    const schema = prefixItems?.[index] ?? items;
    return schema === undefined ? [] : orNothing(schema);
  });
}

/** From this index on, all items have the same schemas. */
export const tupleLength = (parts: readonly Schema[]): number =>
  Math.max(0, ...parts.map((part) => part.prefixItems?.length ?? 0));

/** The values of `const` or `enum`. */
export const listedBy = (part: Schema): readonly unknown[] | undefined =>
  'const' in part ? [part.const] : part.enum;

export const listedValues = perObject((schema: Schema) =>
  outline(schema).parts.map(listedBy).find(Boolean),
);

export function admitsTypeOf(types: ReadonlySet<JsonType> | undefined, value: unknown): boolean {
  if (!types) return true;
  if (value === null) return types.has('null');
  if (Array.isArray(value)) return types.has('array');
  if (isBinaryValue(value)) return types.has('string');
  return types.has(typeof value as JsonType) || (types.has('integer') && Number.isInteger(value));
}

export const isBinaryValue = (value: unknown): value is Uint8Array | Blob =>
  typeof value === 'object' && (value instanceof Uint8Array || value instanceof Blob);
