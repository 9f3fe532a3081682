import type { JsonType, Schema } from '../../document/json-schema.js';
import { allPartsOf, isNothing } from '../parts.js';

export const SAMPLE_TYPES: readonly JsonType[] = [
  'string',
  'integer',
  'number',
  'boolean',
  'object',
  'array',
];

function impliedType(part: Schema): JsonType[] {
  if (part.properties ?? part.required ?? part.additionalProperties ?? part.minProperties) {
    return ['object'];
  }
  if (part.items ?? part.prefixItems ?? part.minItems ?? part.contains) return ['array'];
  return (part.minimum ?? part.maximum ?? part.multipleOf) === undefined ? [] : ['number'];
}

/** The first type that every part admits, going by the keywords where none is stated. */
export function sampleTypeOf(roots: readonly Schema[]): JsonType | undefined {
  const parts = allPartsOf(roots);
  if (parts.some(isNothing)) return undefined;
  const admitted = (type: JsonType): boolean =>
    parts.every(
      (part) =>
        part.type?.some((one) => one === type || (one === 'number' && type === 'integer')) ?? true,
    );
  const stated = parts.flatMap((part) => part.type ?? []).filter((type) => type !== 'null');
  return [...stated, ...parts.flatMap(impliedType), ...SAMPLE_TYPES, 'null' as const].find(
    admitted,
  );
}
