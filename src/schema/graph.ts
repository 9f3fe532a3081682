// Walks the graph of schemas, which may have cycles.
import type { Schema } from '../document/json-schema.js';
import { addTo, remember } from '../util/collections.js';

export type Direction = 'request' | 'response';

const present = (schemas: (Schema | false | undefined)[]): Schema[] =>
  schemas.filter((schema): schema is Schema => Boolean(schema));

/** The subschemas that describe the same value as their parent, or may do so. */
function inPlaceSubschemas(schema: Schema): Schema[] {
  return present([
    schema.ref,
    ...(schema.allOf ?? []),
    ...(schema.oneOf ?? []),
    ...(schema.anyOf ?? []),
    schema.if,
    schema.then,
    schema.else,
    ...(schema.dependentSchemas?.values() ?? []),
    ...(schema.discriminator?.mapping.values() ?? []),
    schema.discriminator?.defaultMapping,
  ]);
}

export function subschemas(schema: Schema): Schema[] {
  return present([
    ...inPlaceSubschemas(schema),
    ...(schema.properties?.values() ?? []),
    ...(schema.patternProperties?.values() ?? []),
    schema.additionalProperties,
    schema.unevaluatedProperties,
    schema.propertyNames,
    ...(schema.prefixItems ?? []),
    schema.items,
    schema.unevaluatedItems,
    schema.contains,
    schema.not,
  ]);
}

/** The roots and all that `next` leads to, the nearest first. It does not recurse. */
export function closure(
  roots: Iterable<Schema>,
  next: (schema: Schema) => Iterable<Schema | undefined>,
): Schema[] {
  const found = new Set(roots);
  for (const schema of found) for (const other of next(schema)) if (other) found.add(other);
  return [...found];
}

/** Every schema that could describe a value, whichever branches it takes. */
export const possibleParts = (roots: Iterable<Schema>): Schema[] =>
  closure(roots, inPlaceSubschemas);

/** Makes a test of whether a schema, or any below it, is `wanted`. Each schema is visited once. */
export function reachabilityTest(wanted: (schema: Schema) => boolean): (schema: Schema) => boolean {
  const known = new WeakMap<Schema, boolean>();
  return (root) => {
    if (known.has(root)) return known.get(root)!;
    const parents = new Map<Schema, Schema[]>();
    const visited = closure([root], (schema) => {
      const children = known.has(schema) ? [] : subschemas(schema);
      for (const child of children) addTo(parents, child, schema);
      return children;
    });
    const hits = visited.filter((schema) => known.get(schema) ?? wanted(schema));
    for (const schema of visited) known.set(schema, false);
    for (const schema of closure(hits, (hit) => parents.get(hit) ?? [])) known.set(schema, true);
    return known.get(root)!;
  };
}

const ids = new WeakMap<object, number>();
let nextId = 0;

/** A cache key for a list of schemas. */
export const schemaListKey = (schemas: readonly object[]): string =>
  schemas.map((schema) => remember(ids, schema, () => nextId++)).join();
