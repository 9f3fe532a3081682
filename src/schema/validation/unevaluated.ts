// Implements `unevaluatedProperties` and `unevaluatedItems`.
import type { Schema } from '../../document/json-schema.js';
import { isRecord } from '../../util/values.js';
import { closure } from '../graph.js';
import { declaredSchemasFor, orNothing } from '../parts.js';
import type { Evaluator } from './evaluator.js';
import type { MergedSchema } from './merged-schema.js';

/** The schemas below `part` that describe this very value and that it passes. */
function evaluatedSchemas(
  evaluator: Evaluator,
  merged: MergedSchema,
  part: Schema,
  value: unknown,
): Schema[] {
  const passes = (branch: Schema): boolean => evaluator.passes(merged.branch(branch), value);
  return closure([part], (schema) => {
    const branches = [...(schema.oneOf ?? []), ...(schema.anyOf ?? [])];
    const passing = branches.filter(passes);
    const union = merged.unions.find(({ owner }) => owner === schema);
    const picked = union && evaluator.picked(merged, union, value);
    return [
      schema.ref,
      ...(schema.allOf ?? []),
      // If no branch passes, count them all, so that the union is reported and not each property.
      ...(typeof picked === 'object' ? [picked] : passing.length > 0 ? passing : branches),
      schema.if && evaluator.passes(merged.condition(schema.if), value) ? schema.if : undefined,
      ...evaluator.conditionalSchemas(merged, schema, value),
    ];
  });
}

export type UnevaluatedMember = [key: string | number, value: unknown, merged: MergedSchema];

/** The properties or items that fall to `unevaluatedProperties` or `unevaluatedItems` of `part`. */
export function* unevaluatedMembers(
  evaluator: Evaluator,
  merged: MergedSchema,
  part: Schema,
  value: unknown,
): Generator<UnevaluatedMember> {
  const { unevaluatedProperties, unevaluatedItems } = part;
  if (isRecord(value) && unevaluatedProperties !== undefined) {
    const schemas = evaluatedSchemas(evaluator, merged, part, value);
    const covers = (schema: Schema, name: string): boolean =>
      schema.additionalProperties !== undefined ||
      (schema !== part && schema.unevaluatedProperties !== undefined) ||
      declaredSchemasFor(schema, name).length > 0;
    const rest = merged.child([orNothing(unevaluatedProperties)]);
    for (const name of Object.keys(value)) {
      if (merged.hidden.has(name) || schemas.some((one) => covers(one, name))) continue;
      yield [name, value[name], rest];
    }
  }
  if (Array.isArray(value) && unevaluatedItems !== undefined) {
    const schemas = evaluatedSchemas(evaluator, merged, part, value);
    const covers = (schema: Schema, index: number): boolean =>
      schema.items !== undefined ||
      (schema !== part && schema.unevaluatedItems !== undefined) ||
      index < (schema.prefixItems?.length ?? 0) ||
      (!!schema.contains && evaluator.passes(merged.child([schema.contains]), value[index]));
    const rest = merged.child([orNothing(unevaluatedItems)]);
    for (const index of value.keys()) {
      if (!schemas.some((one) => covers(one, index))) yield [index, value[index], rest];
    }
  }
}
