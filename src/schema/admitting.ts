// Derives a schema that lets some more properties through, where it would refuse undeclared ones.
import type { Schema } from '../document/json-schema.js';

/** Gives the same object if it is open already. */
export function admitting(
  schema: Schema,
  more: ReadonlyMap<string, Schema>,
  known = new Map<Schema, Schema>(),
): Schema {
  if (known.has(schema)) return known.get(schema)!;
  known.set(schema, schema);
  const { name, ref, allOf = [], anyOf, oneOf, discriminator, ...own } = schema;
  const isClosed = own.additionalProperties === false || own.unevaluatedProperties === false;
  const lacking = isClosed ? [...more].filter(([key]) => !own.properties?.has(key)) : [];
  let isChanged = lacking.length > 0;
  const widen = (part: Schema): Schema => {
    const widened = admitting(part, more, known);
    isChanged ||= widened !== part;
    return widened;
  };
  const parts = (ref ? [ref, ...allOf] : allOf).map(widen);
  const widened: Schema = {
    ...own,
    ...(isClosed && { properties: new Map([...(own.properties ?? []), ...lacking]) }),
    ...(parts.length > 0 && { allOf: parts }),
    ...(anyOf && { anyOf: anyOf.map(widen) }),
    ...(oneOf && { oneOf: oneOf.map(widen) }),
  };
  if (isChanged) known.set(schema, widened);
  return known.get(schema)!;
}
