import type { RowChange } from '../../core/model-hooks.js';
import type { BodyFaults } from '../../core/validators.js';
import type { Schema } from '../../document/json-schema.js';
import type { SchemaCompiler } from '../../schema/compiler-types.js';
import { isReadOnly, outline } from '../../schema/outline.js';
import { narrowed, tagsOf, variantsOf } from '../../schema/subtypes.js';
import { DECISIVE, matchScore } from '../../schema/unions.js';
import { armsOf } from '../../store/generic-relations.js';
import { REQUIRED_FAULT } from '../../store/write/pending-write.js';
import { getOwn, pointerStep, setOwn, type Fields } from '../../util/values.js';
import { declaredProperties, mayBeNull } from '../mapping/body-layout.js';
import { isOfSubtype, modelSchemaAt } from '../mapping/route-subtype.js';
import { partialValidatorOf } from './body-schema.js';
import { valueValidatorOf } from './column-values.js';
import type { RowWriteOptions, ValidationState } from './validation-state.js';
import type { WritableField } from './write-plan.js';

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
  // A patch has checked its nested rows and its removals, and has left only what is to be written.
  const isSettled = (name: string): boolean =>
    ctx.patch !== undefined &&
    (input[name] === null || plan.inputs.some((each) => each.name === name && each.nested));
  const names = Object.keys(input).filter((name) => !isParsed(name) && !isSettled(name));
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
  { plan, fixed, up }: RowWriteOptions,
  { input, pointer, row, values }: RowChange,
  { own, isNew }: { readonly own: Schema; readonly isNew: boolean },
  { ctx, faults }: ValidationState,
): Fields {
  const { endpoint } = ctx;
  const { properties, required } = outline(own);
  const common = modelSchemaAt(endpoint, plan.model);
  const defaults: Fields = {};
  for (const field of plan.model.stored) {
    const schema = properties.get(field.name);
    const sent = plan.inputs.find(
      (each) => each.field === field && Object.hasOwn(input, each.name),
    );
    const at = pointer + pointerStep(sent?.name ?? field.name);
    if (!schema) {
      if (!isNew || !isOfSubtype(endpoint, field)) continue;
      if (field === up) faults.add(pointer, `This kind of ${plan.model.name} has no ${up.name}.`);
      else if (row) setOwn(values, field.name, null);
      continue;
    }
    if (faults.has(at) || !(sent ?? isNew) || field.auto || field === plan.model.key) continue;

    const value = sent
      ? input[sent.name]
      : (values[field.name] ?? fixed[field.name] ?? row?.[field.name]);
    if (value === undefined || value === null) {
      const fallback = sent ? undefined : endpoint.runtime.schemas.defaultOf(schema);
      const isTag = sent !== undefined && tagsOf(common).some(({ name }) => name === field.name);
      const isOwed =
        required.has(field.name) &&
        !outline(common).required.has(field.name) &&
        field !== up &&
        !field.readOnly;
      if (fallback !== undefined) setOwn(defaults, field.name, fallback);
      else if ((isTag || isOwed) && !(sent && mayBeNull(schema))) faults.add(at, REQUIRED_FAULT);
    } else if (
      field.kind === 'column' &&
      !['file', 'password'].includes(field.type) &&
      armsOf(field).length === 0
    ) {
      // A validator drops `readOnly` members, and this value may be the stored one.
      faults.add(
        at,
        valueValidatorOf(schema, endpoint.runtime.schemas)?.(structuredClone(value)) ?? [],
      );
    }
  }
  return defaults;
}

/** A value that only a branch which it breaks declares is a mistake, and is not passed over. */
function checkDropped(
  { name, schema }: WritableField,
  { input, pointer }: RowChange,
  open: readonly Schema[],
  { ctx, faults }: ValidationState,
): void {
  const declared = open.flatMap((branch) => outline(branch).properties.get(name) ?? []);
  if (declared.length === 0 || isReadOnly(schema) || typeof input[name] === 'object') return;
  const issues = declared.map((each) =>
    valueValidatorOf(each, ctx.endpoint.runtime.schemas)?.(input[name]),
  );
  if (issues.every(Boolean)) faults.add(pointer + pointerStep(name), issues[0]!);
}

export interface AsSubtype {
  /** The request's schema for this row. */
  readonly schema: Schema;
  /** What the row gets where it is new to its subtype, and is given no value. */
  readonly defaults?: Fields;
}

/** Drops what only other subtypes or branches declare. */
export function keepToSubtype(
  options: RowWriteOptions,
  change: RowChange,
  state: ValidationState,
): AsSubtype {
  const { plan, partial } = options;
  const { endpoint } = state.ctx;
  const modelSchema = modelSchemaAt(endpoint, plan.model);
  if (variantsOf(plan.schema).length + tagsOf(modelSchema).length === 1) return plan;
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
  // The branches that no discriminator and no constant rules out.
  const open: Schema[] = [];
  const request = narrowed(plan.schema, { ...input, ...tags }, (branches) => {
    open.push(...branches.filter((branch) => matchScore(branch, input) > -DECISIVE));
    return branchesFor(branches, input, partial, endpoint.runtime.schemas);
  });
  const own = narrowed(modelSchema, tagsIn(modelSchema));
  for (const each of plan.inputs.filter(({ name }) => Object.hasOwn(input, name))) {
    const { name, field } = each;
    if (isOfSubtype(endpoint, field) && !outline(own).properties.has(field.name)) {
      delete input[name];
    } else if (!outline(request).properties.has(name)) {
      checkDropped(each, change, open, state);
      delete input[name];
    }
  }
  if (tagsOf(modelSchema).length === 0) return { schema: request };
  const isNew = !row || own !== narrowed(modelSchema, row);
  return { schema: request, defaults: checkAsSubtype(options, change, { own, isNew }, state) };
}
