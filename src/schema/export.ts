// Exports a loaded schema as plain JSON Schema.
import type { Schema } from '../document/json-schema.js';
import { claimName } from '../util/text.js';
import { setOwn } from '../util/values.js';
import { closure, type Direction } from './graph.js';
import { isReadOnly, isWriteOnly, outline } from './outline.js';

const ONE_SCHEMA = new Set([
  'items',
  'unevaluatedItems',
  'contains',
  'additionalProperties',
  'unevaluatedProperties',
  'propertyNames',
  'contentSchema',
  'not',
  'if',
  'then',
  'else',
]);
const SCHEMA_LIST = new Set(['allOf', 'anyOf', 'oneOf', 'prefixItems']);
const SCHEMA_MAP = new Set(['properties', 'patternProperties', 'dependentSchemas']);
/** Keywords of OpenAPI and of specset, which mean nothing to a reader of plain JSON Schema. */
const FOREIGN = /^(?:x-.*|name|orNull|xml|discriminator)$/s;

type ExportedSchema = Record<string, unknown>;

/**
 * A schema as a JSON Schema 2020-12 document that stands alone, with the targets of references
 * under `$defs`. A request leaves out `readOnly` properties, and a response `writeOnly` ones.
 */
export function toJsonSchema(schema: Schema, direction: Direction): object {
  const isHidden = direction === 'request' ? isReadOnly : isWriteOnly;
  const root = withoutWrappers(schema);
  const names = new Map<Schema, string>();
  const taken = new Set<string>();
  const open = new Set<Schema>();

  function pointerTo(target: Schema): string {
    if (target === root) return '#';
    if (!names.has(target)) {
      const base = target.name?.replace(/[^\w.-]/g, '_') ?? 'Schema';
      names.set(target, claimName(taken, base, ''));
    }
    return `#/$defs/${names.get(target)}`;
  }

  function inner(child: Schema, hidden: readonly string[] = []): ExportedSchema {
    return open.has(child) ? { $ref: pointerTo(child) } : write(child, hidden);
  }

  function write(source: Schema, outerHidden: readonly string[] = []): ExportedSchema {
    const own = [...outline(source).properties].filter(([, property]) => isHidden(property));
    const hidden = [...outerHidden, ...own.map(([name]) => name)];
    const isShown = (name: string): boolean => !hidden.includes(name);
    const json: ExportedSchema = {};
    open.add(source);
    for (const [key, value] of Object.entries(source) as [string, unknown][]) {
      if (value === undefined || FOREIGN.test(key)) continue;
      if (key === 'ref') {
        json.$ref = pointerTo(value as Schema);
      } else if (key === 'type') {
        json.type = source.type!.length === 1 ? source.type![0] : [...source.type!];
      } else if (key === 'required') {
        json.required = source.required!.filter(isShown);
      } else if (key === 'dependentRequired') {
        json[key] = Object.fromEntries(source[key]!);
      } else if (ONE_SCHEMA.has(key)) {
        json[key] = value && inner(value as Schema);
      } else if (SCHEMA_LIST.has(key)) {
        json[key] = (value as Schema[]).map((one) =>
          inner(one, key === 'prefixItems' ? [] : hidden),
        );
      } else if (SCHEMA_MAP.has(key)) {
        const members = [...(value as Map<string, Schema>)].filter(([name]) => isShown(name));
        json[key] = Object.fromEntries(members.map(([name, member]) => [name, inner(member)]));
      } else {
        json[key] = structuredClone(value);
      }
    }
    open.delete(source);
    return source.orNull ? { anyOf: [json, { type: 'null' }] } : json;
  }

  const document = write(root);
  const $defs: ExportedSchema = {};
  for (const [target, name] of names) setOwn($defs, name, write(target));
  return names.size > 0 ? { ...document, $defs } : document;
}

/** The schema behind bare references, so that its properties are at the top. */
function withoutWrappers(schema: Schema): Schema {
  const isBare = (one: Schema): boolean =>
    Object.keys(one).every((key) => /^(?:ref|name)$/.test(key));
  return closure([schema], (one) => (isBare(one) ? [one.ref] : [])).at(-1)!;
}
