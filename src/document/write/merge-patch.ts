// Derives the schema of a merge patch from the schema of its result.
import type { MutableSchema } from '../read/keywords.js';
import type { Schema } from '../json-schema.js';

const partsOf = ({ ref, allOf = [], anyOf = [], oneOf = [] }: Schema): Schema[] => [
  ...(ref ? [ref] : []),
  ...[allOf, anyOf, oneOf].flat(),
];

function someApplying(schema: Schema, test: (part: Schema) => unknown): boolean {
  const parts = new Set([schema]);
  for (const part of parts) for (const other of partsOf(part)) parts.add(other);
  return [...parts].some(test);
}

const hasMembers = (schema: Schema): boolean =>
  someApplying(schema, (part) => part.properties ?? part.additionalProperties ?? part.required);

function orNull(schema: Schema): Schema {
  const { type, name } = schema;
  const isPlain =
    name === undefined && partsOf(schema).length === 0 && !schema.enum && !('const' in schema);
  if (!isPlain) return { allOf: [schema], orNull: true };
  return !type || type.includes('null') ? schema : { ...schema, type: [...type, 'null'] };
}

/** In a patch, no object outside a list needs any member, and null removes an optional one. */
export class MergePatchSchemas {
  readonly #known = new Map<Schema, Schema>();

  /** `onNamed` gets each schema that is made from a component, with the name of that. */
  constructor(private readonly onNamed: (schema: Schema, name: string) => void) {}

  of(schema: Schema): Schema {
    if (!hasMembers(schema)) return schema;
    if (this.#known.has(schema)) return this.#known.get(schema)!;
    const { name, ref, allOf = [], anyOf, oneOf, required = [], ...rest } = schema;
    const { discriminator, minProperties, dependentRequired, dependentSchemas, ...open } = rest;
    const { if: condition, then, else: otherwise, not, ...own } = open;
    const draft: MutableSchema = own;
    this.#known.set(schema, name === undefined ? draft : { ref: draft });
    if (name !== undefined) this.onNamed(draft, name);

    const member = (one: Schema, stays = false): Schema => {
      if (someApplying(one, (part) => part.readOnly)) return one;
      return stays ? this.of(one) : orNull(this.of(one));
    };
    const { properties, additionalProperties } = own;
    if (properties) {
      draft.properties = new Map(
        [...properties].map(([key, one]) => [key, member(one, required.includes(key))]),
      );
    }
    if (additionalProperties) draft.additionalProperties = member(additionalProperties);
    // A patch may fit several branches, so `oneOf` becomes `anyOf`.
    const all = [
      ...(ref ? [ref, ...allOf] : allOf).map((part) => this.of(part)),
      ...[anyOf, oneOf].flatMap((union) =>
        union ? { anyOf: union.map((part) => this.of(part)) } : [],
      ),
    ];
    if (all.length === 1 && Object.keys(own).length === 0 && name === undefined) {
      return Object.assign(draft, all[0]);
    }
    if (all.length > 0) draft.allOf = all;
    return this.#known.get(schema)!;
  }
}
