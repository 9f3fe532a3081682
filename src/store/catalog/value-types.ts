import type { Schema } from '../../document/json-schema.js';
import { isBinary, keyword, outline } from '../../schema/outline.js';
import { codecOf } from '../codecs.js';
import type { ValueType } from '../model.js';

const FORMAT_TYPES: readonly ValueType[] = [
  'date',
  'time',
  'date-time',
  'duration',
  'uuid',
  'decimal',
  'password',
];

/** Anything that is not always one kind of scalar is kept as JSON. */
export function valueTypeOf(schema: Schema, auto: string | undefined): ValueType {
  if (isBinary(schema)) return 'file';
  const types = new Set(outline(schema).types);
  types.delete('null');
  if (types.has('number')) types.delete('integer');
  if (types.size > 1) return 'json';
  const [type] = types;
  if (type === 'integer' || type === 'number' || type === 'boolean') return type;
  if (type === 'array' || type === 'object') return 'json';
  const format = keyword(schema, 'format');
  const formatted = FORMAT_TYPES.find((candidate) => candidate === format);
  if (formatted) return formatted;
  if (auto === 'created' || auto === 'updated') return 'date-time';
  return type === 'string' || auto ? 'string' : 'json';
}

/** A schema that lists properties means an object, even where it leaves out its type. */
export function schemaAllowsNull(schema: Schema, type: ValueType): boolean {
  const { types, properties, parts } = outline(schema);
  if (types) return types.has('null');
  const saysSo = parts.some((part) => part.orNull ?? part.anyOf ?? part.oneOf);
  return saysSo || (type === 'json' && properties.size === 0);
}

/** The schema's default, unless a column of this type could not hold it. */
export function defaultOf(schema: Schema, type: ValueType): unknown {
  const value = keyword(schema, 'default') ?? undefined;
  if (type === 'json') return value;
  if (keyword(schema, 'enum')?.includes(value) === false) return undefined;
  return holds(type, value) ? value : undefined;
}

function holds(type: ValueType, value: unknown): boolean {
  if (type === 'file' || type === 'password') return false;
  const expected = type === 'integer' || type === 'number' ? 'number' : 'string';
  if (type !== 'boolean' && typeof value !== expected) return false;
  try {
    codecOf(type, 'sqlite').encode(value);
    return true;
  } catch {
    return false;
  }
}
