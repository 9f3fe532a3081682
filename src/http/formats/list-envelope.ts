import type { Schema } from '../../document/json-schema.js';
import { hasType, outline } from '../../schema/outline.js';
import { getOwn, isRecord } from '../../util/values.js';

// An envelope is an object that wraps exactly one list of objects and has no `id`, such as a page
// `{ count, results }`. An order `{ id, lines }` is a row, not an envelope.

function holdsObjects(schema: Schema): boolean {
  const { items } = outline(schema);
  if (!items) return false;
  const { properties, unions } = outline(items);
  return hasType(items, 'object') || properties.size > 0 || unions.length > 0;
}

/** The name and the schema of the list inside an envelope. */
export function envelopeOf(schema: Schema): readonly [name: string, list: Schema] | undefined {
  const { properties } = outline(schema);
  const lists = [...properties].filter(([, property]) => holdsObjects(property));
  return lists.length === 1 && !properties.has('id') ? lists[0] : undefined;
}

/** The rows inside an envelope; any other data as it is. */
export function unwrapEnvelope(data: unknown, schema: Schema | undefined): unknown {
  if (!isRecord(data)) return data;
  if (schema && outline(schema).properties.size > 0) {
    const name = envelopeOf(schema)?.[0];
    return name === undefined ? data : (getOwn(data, name) ?? []);
  }
  const lists = Object.values(data).filter(
    (value) => Array.isArray(value) && value.every(isRecord),
  );
  return lists.length === 1 && !Object.hasOwn(data, 'id') ? lists[0] : data;
}

/** The schema of one row of a table that is a list, an envelope or a single object. */
export function rowSchemaOf(schema: Schema): Schema | undefined {
  const list = envelopeOf(schema)?.[1] ?? schema;
  return outline(list).items ?? (hasType(list, 'array') ? undefined : list);
}
