import type { Schema } from '../../document/json-schema.js';
import { isRecord } from '../../util/values.js';
import { closure } from '../graph.js';
import { namedBy, orNothing } from '../parts.js';
import type { Judge } from './evaluator.js';
import type { Subject } from './merged-schema.js';

/** The schemas below `part` that describe this very value and that it passes. */
function evaluators(judge: Judge, subject: Subject, part: Schema, value: unknown): Schema[] {
  const passes = (branch: Schema): boolean => judge.passes(subject.branch(branch), value);
  return closure([part], (schema) => {
    const branches = [...(schema.oneOf ?? []), ...(schema.anyOf ?? [])];
    const passing = branches.filter(passes);
    const union = subject.unions.find(({ owner }) => owner === schema);
    const picked = union && judge.picked(subject, union, value);
    return [
      schema.ref,
      ...(schema.allOf ?? []),
      // Where no branch passes, the union is the fault, and not each of its properties.
      ...(typeof picked === 'object' ? [picked] : passing.length > 0 ? passing : branches),
      schema.if && judge.passes(subject.condition(schema.if), value) ? schema.if : undefined,
      ...judge.consequences(subject, schema, value),
    ];
  });
}

export type Leftover = [key: string | number, value: unknown, subject: Subject];

/** The properties or items that fall to `unevaluatedProperties` or `unevaluatedItems` of `part`. */
export function leftovers(
  judge: Judge,
  subject: Subject,
  part: Schema,
  value: unknown,
): Leftover[] {
  const { unevaluatedProperties, unevaluatedItems } = part;
  if (isRecord(value) && unevaluatedProperties !== undefined) {
    const schemas = evaluators(judge, subject, part, value);
    const covers = (schema: Schema, name: string): boolean =>
      schema.additionalProperties !== undefined ||
      (schema !== part && schema.unevaluatedProperties !== undefined) ||
      namedBy(schema, name).length > 0;
    const rest = subject.child([orNothing(unevaluatedProperties)]);
    return Object.keys(value)
      .filter((name) => !subject.hidden.has(name) && !schemas.some((one) => covers(one, name)))
      .map((name) => [name, value[name], rest]);
  }
  if (Array.isArray(value) && unevaluatedItems !== undefined) {
    const schemas = evaluators(judge, subject, part, value);
    const covers = (schema: Schema, index: number): boolean =>
      schema.items !== undefined ||
      (schema !== part && schema.unevaluatedItems !== undefined) ||
      index < (schema.prefixItems?.length ?? 0) ||
      (!!schema.contains && judge.passes(subject.child([schema.contains]), value[index]));
    const rest = subject.child([orNothing(unevaluatedItems)]);
    return [...value.keys()]
      .filter((index) => !schemas.some((one) => covers(one, index)))
      .map((index) => [index, value[index], rest]);
  }
  return [];
}
