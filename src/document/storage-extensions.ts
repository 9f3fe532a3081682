import type { Schema } from './json-schema.js';

/** The extensions that say how a model is stored and bound, which is no business of a client. */
export const STORAGE_EXTENSIONS: ReadonlySet<string> = new Set([
  'x-model',
  'x-relation',
  'x-unique',
  'x-index',
  'x-auto',
  'x-hashid',
  'x-link',
  'x-computed',
  'x-source',
  'x-renamed-from',
  'x-bind',
]);

/** A schema and all that apply with it through `$ref` and `allOf`. */
function lineageOf(schema: Schema): Schema[] {
  if (!schema.ref && !schema.allOf) return [schema];
  const parts = new Set([schema]);
  for (const { ref, allOf = [] } of parts) {
    for (const part of ref ? [ref, ...allOf] : allOf) parts.add(part);
  }
  return [...parts];
}

/** The properties that are both `readOnly` and `writeOnly`: stored, but never shown or set. */
export function privateNamesOf(schema: Schema): Set<string> {
  const readOnly = new Set<string>();
  const writeOnly = new Set<string>();
  for (const { properties = [] } of lineageOf(schema)) {
    for (const [name, property] of properties) {
      for (const part of lineageOf(property)) {
        if (part.readOnly) readOnly.add(name);
        if (part.writeOnly) writeOnly.add(name);
      }
    }
  }
  return new Set([...readOnly].filter((name) => writeOnly.has(name)));
}
