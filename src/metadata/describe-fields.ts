// Describes the fields of a request body, for OPTIONS and for the `schema` action.
import type { FieldMetadata } from '../core/metadata-types.js';
import type { Schema } from '../document/json-schema.js';
import { hasType, isReadOnly, isWriteOnly, keyword, outline } from '../schema/outline.js';
import { titleCase } from '../util/case.js';

/** Nested objects are described this deep, which also ends a circular schema. */
const MAX_DEPTH = 3;

function describeField(
  schema: Schema,
  name: string | undefined,
  required: boolean,
  depth: number,
): FieldMetadata {
  const { types, items, properties } = outline(schema);
  const goesDeeper = depth < MAX_DEPTH && !isReadOnly(schema);
  return {
    type: [...(types ?? [])].find((type) => type !== 'null') ?? 'any',
    format: keyword(schema, 'format'),
    required: required && !isReadOnly(schema),
    read_only: isReadOnly(schema),
    write_only: isWriteOnly(schema),
    nullable: hasType(schema, 'null'),
    label: schema.title ?? (name && titleCase(name)),
    help_text: keyword(schema, 'description'),
    default: keyword(schema, 'default'),
    min_length: keyword(schema, 'minLength'),
    max_length: keyword(schema, 'maxLength'),
    min_value: keyword(schema, 'minimum'),
    max_value: keyword(schema, 'maximum'),
    pattern: keyword(schema, 'pattern'),
    choices: keyword(schema, 'enum')?.map((value) => ({
      value,
      display_name: typeof value === 'string' ? value : JSON.stringify(value),
    })),
    child: items && goesDeeper ? describeField(items, undefined, false, depth + 1) : undefined,
    children:
      properties.size > 0 && goesDeeper ? describeFields(schema, false, depth + 1) : undefined,
  };
}

/** The fields of a body, or of its items where it is an array. Private ones are left out. */
export function describeFields(
  body: Schema,
  partial: boolean,
  depth = 0,
): Record<string, FieldMetadata> {
  const { properties, required } = outline(outline(body).items ?? body);
  return Object.fromEntries(
    [...properties]
      .filter(([, schema]) => !(isReadOnly(schema) && isWriteOnly(schema)))
      .map(([name, schema]) => [
        name,
        describeField(schema, name, required.has(name) && !partial, depth),
      ]),
  );
}
