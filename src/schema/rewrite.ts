import type { Schema } from '../document/json-schema.js';
import { closure } from './graph.js';

// Makes changed copies of schemas. A loaded schema is never changed in place.

export type SchemaEdit = (schema: Schema) => Schema;

const linksOf = ({
  ref,
  allOf = [],
  anyOf = [],
  oneOf = [],
  discriminator,
}: Schema): (Schema | undefined)[] => [
  ref,
  ...allOf,
  ...anyOf,
  ...oneOf,
  ...(discriminator?.mapping.values() ?? []),
  discriminator?.defaultMapping,
];

function relinked(part: Schema, copyOf: SchemaEdit): Schema {
  const { ref, allOf, anyOf, oneOf, discriminator: tag } = part;
  const discriminator = tag && {
    ...tag,
    mapping: new Map([...tag.mapping].map(([value, target]) => [value, copyOf(target)])),
    defaultMapping: tag.defaultMapping && copyOf(tag.defaultMapping),
  };
  const links = Object.entries({
    ref: ref && copyOf(ref),
    allOf: allOf?.map(copyOf),
    anyOf: anyOf?.map(copyOf),
    oneOf: oneOf?.map(copyOf),
    discriminator,
  });
  return { ...part, ...Object.fromEntries(links.filter(([, link]) => link)) };
}

/** Changes a schema, its parts, its branches and its subtypes. With no change, it is not copied. */
export function everyPart(schema: Schema, change: SchemaEdit): Schema {
  const changed = closure([schema], linksOf).map((part) => [part, change(part)] as const);
  if (changed.every(([before, after]) => before === after)) return schema;
  // A parent and its subtypes refer to each other, so the copies exist before they are filled.
  const copies = new Map<Schema, Schema>(changed.map(([part]) => [part, {}]));
  const copyOf: SchemaEdit = (part) => copies.get(part)!;
  for (const [part, after] of changed) Object.assign(copyOf(part), relinked(after, copyOf));
  return copyOf(schema);
}

export function atProperty(schema: Schema, name: string, change: SchemaEdit): Schema {
  return everyPart(schema, (part) => {
    const before = part.properties?.get(name);
    const after = before && change(before);
    if (!after || after === before) return part;
    return { ...part, properties: new Map(part.properties).set(name, after) };
  });
}

export function notRequiring(schema: Schema, lifted: (name: string) => boolean): Schema {
  return everyPart(schema, (part) =>
    part.required?.some(lifted)
      ? { ...part, required: part.required.filter((name) => !lifted(name)) }
      : part,
  );
}

export const withoutDefault: SchemaEdit = (schema) =>
  everyPart(schema, (part) =>
    part.default === undefined ? part : { ...part, default: undefined },
  );
