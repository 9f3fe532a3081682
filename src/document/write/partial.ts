// Derives the schema of a partial update's body, in which no top-level property is required.
import type { Schema } from '../json-schema.js';

/** The schema without its top-level `required`. Gives the same object if nothing changes. */
export function withoutRequired(schema: Schema, known: Map<Schema, Schema>): Schema {
  if (known.has(schema)) return known.get(schema)!;
  known.set(schema, schema);
  const { name, required = [], ref, allOf = [], anyOf, oneOf, discriminator, ...own } = schema;
  let isChanged = required.length > 0;
  const lift = (part: Schema): Schema => {
    const lifted = withoutRequired(part, known);
    isChanged ||= lifted !== part;
    return lifted;
  };
  const parts = (ref ? [ref, ...allOf] : allOf).map(lift);
  // A partial body may fit several branches, so `oneOf` becomes `anyOf`.
  const unions = [anyOf, oneOf].flatMap((union) => (union ? { anyOf: union.map(lift) } : []));
  if (!isChanged) return schema;

  const all = [...parts, ...unions];
  const isBare = all.length === 1 && Object.keys(own).length === 0;
  const lifted = isBare ? all[0]! : { ...own, ...(all.length > 0 && { allOf: all }) };
  known.set(schema, lifted);
  return lifted;
}
