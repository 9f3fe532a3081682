// Maps a column header in an uploaded table to a property path in the row's schema.
import type { Schema } from '../../../document/json-schema.js';
import {
  ANYTHING,
  possiblePropertiesOf,
  possibleTypesOf,
} from '../../../schema/possible-values.js';

/** One property in the path that a header names: `owner.name` has two segments. */
export interface HeaderSegment {
  readonly key: string;
  readonly schema: Schema;
  /** The schema names this property. */
  readonly known: boolean;
}

const normalizeName = (name: string): string =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]/g, '');

/** People retype headers, so `Unit Price` finds `unitPrice` if nothing else could be meant. */
function propertyNamed(schema: Schema, name: string): HeaderSegment | undefined {
  const { named } = possiblePropertiesOf(schema);
  const wanted = normalizeName(name);
  const keys = named.has(name)
    ? [name]
    : [...named.keys()].filter((key) => normalizeName(key) === wanted);
  return keys.length === 1
    ? { key: keys[0]!, schema: named.get(keys[0]!)!, known: true }
    : undefined;
}

function mayNest(schema: Schema): boolean {
  const kinds = possibleTypesOf(schema);
  return kinds.size === 0 || kinds.has('object');
}

/** Splits a header such as `owner.name` into a path. A property's own name may hold dots too. */
export function resolveHeader(schema: Schema, name: string, depth: number): HeaderSegment[] {
  const whole = propertyNamed(schema, name);
  if (whole) return [whole];
  const unnamed = (key: string): HeaderSegment => ({
    key,
    schema: possiblePropertiesOf(schema).schemaOf(key) ?? ANYTHING,
    known: false,
  });
  const dots = depth > 1 ? [...name.matchAll(/(?<=.)\.(?=.)/gs)].map(({ index }) => index) : [];
  const heads = dots.map((dot) => propertyNamed(schema, name.slice(0, dot)));
  const found = heads.findIndex((head) => head && mayNest(head.schema));
  const dot = dots[Math.max(found, 0)];
  if (dot === undefined || (found === -1 && heads[0])) return [unnamed(name)];
  const head = heads[found] ?? unnamed(name.slice(0, dot));
  if (!head.known && !(possiblePropertiesOf(schema).open && mayNest(head.schema))) {
    return [unnamed(name)];
  }
  return [head, ...resolveHeader(head.schema, name.slice(dot + 1), depth - 1)];
}
