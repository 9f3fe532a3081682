// Keeps a text that is too long away from patterns and formats, which can take seconds over it.
import type { Schema } from '../../document/json-schema.js';
import { possibleParts } from '../graph.js';
import { isBinary, isReadOnly, isWriteOnly } from '../outline.js';
import { allPartsOf, itemSchemas, longestOf, propertyDeclarations, tupleLength } from '../parts.js';

/** How far below a branch its patterns are looked for. */
const MAX_DEPTH = 4;

const isPlain = (schema: Schema): boolean =>
  !isBinary(schema) && !isReadOnly(schema) && !isWriteOnly(schema);

/**
 * A schema with each `maxLength` of `outer` that bounds a text on which `branch` has a pattern or
 * a format. A branch is tested apart from its owner, and would otherwise not know of them.
 */
export function lengthsFor(
  branch: readonly Schema[],
  outer: readonly Schema[],
  depth = 0,
): Schema | undefined {
  if (branch.length === 0 || outer.length === 0 || depth > MAX_DEPTH) return undefined;
  if (depth > 0 && !outer.every(isPlain)) return undefined;
  const certain = allPartsOf(outer);
  const possible = possibleParts(branch).filter((part) => !certain.includes(part));
  const readsText = possible.some(({ pattern, format }) => (pattern ?? format) !== undefined);
  const maxLength = readsText && !certain.some(isBinary) ? longestOf(certain) : Infinity;
  const declared = propertyDeclarations(certain);
  const properties = new Map<string, Schema>();
  for (const [name, schemas] of propertyDeclarations(possible)) {
    const lengths = lengthsFor(schemas, declared.get(name) ?? [], depth + 1);
    if (lengths) properties.set(name, lengths);
  }
  const items =
    tupleLength(certain) === 0
      ? lengthsFor(itemSchemas(possible, 0), itemSchemas(certain, 0), depth + 1)
      : undefined;
  const found: Schema = {
    ...(maxLength < Infinity && { maxLength }),
    ...(properties.size > 0 && { properties }),
    ...(items && { items }),
  };
  return Object.keys(found).length > 0 ? found : undefined;
}
