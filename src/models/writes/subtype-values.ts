import type { RowChange } from '../../core/model-hooks.js';
import type { BodyFaults } from '../../core/validators.js';
import type { Schema } from '../../document/json-schema.js';
import type { SchemaCompiler, Validator } from '../../schema/compiler-types.js';
import { outline } from '../../schema/outline.js';
import { narrowed, tagsOf, variantsOf } from '../../schema/subtypes.js';
import { matchScore } from '../../schema/unions.js';
import { armsOf } from '../../store/generic-relations.js';
import { REQUIRED_FAULT } from '../../store/write/pending-write.js';
import { perPair } from '../../util/collections.js';
import { getOwn, pointerStep, setOwn, type Fields } from '../../util/values.js';
import { declaredProperties, mayBeNull } from '../mapping/body-layout.js';
import { isOfSubtype, modelSchemaAt } from '../mapping/route-subtype.js';
import { partialValidatorOf } from './body-schema.js';
import type { RowWriteOptions, ValidationState } from './validation-state.js';

// Holds what a request sends for a row to that row's own subtype, or branch of the request schema.

/** The branches that a value passes or, where the server supplies some of it, comes closest to. */
function branchesFor(
  branches: readonly Schema[],
  value: Fields,
  isPartial: boolean,
  schemas: SchemaCompiler,
): readonly Schema[] {
  for (const partial of isPartial ? [true] : [false, true]) {
    const passing = branches.filter((branch) => schemas.fits(branch, value, partial));
    if (passing.length > 0) return passing;
  }
  return branches.toSorted((a, b) => matchScore(b, value) - matchScore(a, value)).slice(0, 1);
}

function keepToRoute({ subtype }: RowWriteOptions, change: RowChange, faults: BodyFaults): void {
  if (!subtype) return;
  const { field, values } = subtype;
  const sent = getOwn(change.input, field.name);
  const pointer = change.pointer + pointerStep(field.name);
  if (sent === undefined && !change.row) {
    setOwn(change.values, field.name, values[0]);
  } else if (sent !== undefined && !values.includes(sent) && !faults.has(pointer)) {
    faults.add(pointer, {
      code: 'invalid_choice',
      message: `Must be one of: ${values.join(', ')}.`,
    });
  }
}

/** Validates the input as if it had named its subtype, which the first validation could not know. */
function validateAgain(
  { plan, limits }: RowWriteOptions,
  { input, pointer }: RowChange,
  tags: Fields,
  { ctx, faults }: ValidationState,
): void {
  const { schemas } = ctx.endpoint.runtime;
  const isParsed = (name: string): boolean =>
    schemas.reviver(declaredProperties(plan.schema).get(name) ?? {}) !== undefined;
  const names = Object.keys(input).filter((name) => !isParsed(name));
  const tagged = { ...Object.fromEntries(names.map((name) => [name, input[name]])), ...tags };
  const issues = partialValidatorOf(ctx.endpoint, plan, limits !== undefined)(tagged) ?? [];
  faults.add(
    pointer,
    issues.filter((issue) => !faults.has(pointer + issue.pointer)),
  );
  // The subtype's `readOnly` properties have gone from the copy.
  for (const name of names) if (!Object.hasOwn(tagged, name)) delete input[name];
}

/** The request's schema may not know the subtype, and a row that changes it must fit the new one. */
function checkAsSubtype(
  { plan, fixed }: RowWriteOptions,
  { input, pointer, row, values }: RowChange,
  own: Schema,
  isNew: boolean,
  { ctx, faults }: ValidationState,
): void {
  const { properties, required } = outline(own);
  const common = outline(modelSchemaAt(ctx.endpoint, plan.model));
  for (const field of plan.model.stored) {
    const schema = properties.get(field.name);
    if (!schema) {
      if (isNew && row && isOfSubtype(ctx.endpoint, field)) setOwn(values, field.name, null);
      continue;
    }
    const sent = plan.inputs.find(
      (each) => each.field === field && Object.hasOwn(input, each.name),
    );
    const at = pointer + pointerStep(sent?.name ?? field.name);
    if (faults.has(at) || field.readOnly || !(sent ?? isNew)) continue;
    const value = sent
      ? input[sent.name]
      : (values[field.name] ?? fixed[field.name] ?? row?.[field.name]);
    if (value === undefined || value === null) {
      const fallback = sent ? undefined : ctx.endpoint.runtime.schemas.defaultOf(schema);
      const isOwed = required.has(field.name) && !common.required.has(field.name);
      if (fallback !== undefined) setOwn(values, field.name, fallback);
      else if (isOwed && !(sent && mayBeNull(schema))) faults.add(at, REQUIRED_FAULT);
    } else if (
      field.kind === 'column' &&
      !['file', 'password'].includes(field.type) &&
      armsOf(field).length === 0
    ) {
      // A validator drops `readOnly` members, and this value may be the stored one.
      faults.add(
        at,
        validatorOf(schema, ctx.endpoint.runtime.schemas)?.(structuredClone(value)) ?? [],
      );
    }
  }
}

const validatorOf = perPair((schema: Schema, schemas: SchemaCompiler): Validator | undefined =>
  schemas.reviver(schema) ? undefined : schemas.request(schema, { defaults: false }),
);

/** Drops what only other subtypes or branches declare. Gives the request's schema for this row. */
export function keepToSubtype(
  options: RowWriteOptions,
  change: RowChange,
  state: ValidationState,
): Schema {
  const { plan, partial } = options;
  const { endpoint } = state.ctx;
  const modelSchema = modelSchemaAt(endpoint, plan.model);
  if (variantsOf(plan.schema).length + tagsOf(modelSchema).length === 1) return plan.schema;
  keepToRoute(options, change, state.faults);

  const { input, row, values } = change;
  const tagOf = (name: string): unknown => {
    const field = plan.model.fields.get(name);
    const isWritten = !field || plan.inputs.some((each) => each.name === name);
    const fallback = field?.kind === 'column' ? field.default : undefined;
    return (isWritten ? getOwn(input, name) : undefined) ?? values[name] ?? row?.[name] ?? fallback;
  };
  const tagsIn = (schema: Schema): Fields =>
    Object.fromEntries(
      tagsOf(schema).flatMap(({ name }) =>
        tagOf(name) === undefined ? [] : [[name, tagOf(name)]],
      ),
    );

  const tags = tagsIn(plan.schema);
  if (Object.keys(tags).some((name) => !Object.hasOwn(input, name))) {
    validateAgain(options, change, tags, state);
  }
  const request = narrowed(plan.schema, { ...input, ...tags }, (branches) =>
    branchesFor(branches, input, partial, endpoint.runtime.schemas),
  );
  const own = narrowed(modelSchema, tagsIn(modelSchema));
  for (const { name, field } of plan.inputs) {
    const isOfOther = isOfSubtype(endpoint, field) && !outline(own).properties.has(field.name);
    if (isOfOther || !outline(request).properties.has(name)) delete input[name];
  }
  if (tagsOf(modelSchema).length > 0) {
    const isNew = !row || own !== narrowed(modelSchema, row);
    checkAsSubtype(options, change, own, isNew, state);
  }
  return request;
}
