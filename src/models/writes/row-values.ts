// Turns the properties that a client sent for a row into the values to store.
import type { RowChange } from '../../core/model-hooks.js';
import { runRules, runValidators } from '../../core/validators.js';
import { outline } from '../../schema/outline.js';
import { isRelation, type Model } from '../../store/model.js';
import { perObject } from '../../util/collections.js';
import { getOwn, pointerStep, type Fields } from '../../util/values.js';
import { hasFieldRules } from '../access/field-rules.js';
import {
  isSupplied,
  keepUnreachable,
  resetAbsent,
  settleWaiting,
  waitsForRow,
} from './absent-fields.js';
import { validateColumn } from './column-values.js';
import { limitsOf, permitNewFields, refuseClosed, refuseLocked } from './field-limits.js';
import { makesLinks, validateGeneric } from './generic-values.js';
import { validateRelation } from './relations.js';
import { keepToSubtype, type AsSubtype } from './subtype-values.js';
import { validateUnique } from './unique.js';
import type { FieldLimits, RowWriteOptions, ValidationState } from './validation-state.js';

const defaultsOf = perObject(({ stored }: Model): Fields => {
  return Object.fromEntries(
    stored.flatMap((field) =>
      field.kind === 'column' && field.default !== undefined ? [[field.name, field.default]] : [],
    ),
  );
});

/** Fills in the values of each change, and lists all that is wrong with them. */
export async function validateValues(
  options: RowWriteOptions,
  changes: readonly RowChange[],
  state: ValidationState,
): Promise<void> {
  const { plan, checks, fixed } = options;
  const { faults, ctx } = state;
  const waiting = plan.inputs.filter((input) =>
    waitsForRow(ctx.endpoint, input, options.limits !== undefined),
  );
  const limits = new Map<RowChange, FieldLimits>();
  const subtypes = new Map<RowChange, AsSubtype>();
  for (const change of changes) {
    subtypes.set(change, keepToSubtype(options, change, state));
    const { schema } = subtypes.get(change)!;
    if (waiting.length > 0 || options.limits) {
      const closed = await limitsOf(options, change, state);
      limits.set(change, closed);
      refuseClosed(options, change, closed, state);
      settleWaiting(options, waiting, change, { schema, closed }, state);
    }
    if (checks?.validators) await runValidators(checks.validators, change, faults, ctx);
    if (!change.row) Object.assign(change.values, fixed);
    else if (options.replaces) resetAbsent(options, change, limits.get(change), state);
  }
  const outer = { ...options, validateNested: validateValues };
  for (const input of plan.inputs) {
    const { name, field } = input;
    const isFixed = isSupplied(fixed, field);
    const senders = changes.filter(
      (change) => getOwn(change.input, name) !== undefined && (change.row || !isFixed),
    );
    if (isRelation(field)) {
      await validateRelation(input, field, senders, outer, state);
    } else if (makesLinks(ctx.endpoint, field)) {
      await validateGeneric(input, senders, state);
    } else {
      const valid = senders.filter(({ pointer }) => !faults.has(pointer + pointerStep(name)));
      for (const change of valid) {
        const required = outline(subtypes.get(change)!.schema).required.has(name);
        validateColumn(required === input.required ? input : { ...input, required }, change, state);
      }
    }
  }
  await keepUnreachable(options, changes, state);
  for (const [change, own] of limits) await refuseLocked(options, change, own, state);
  for (const change of hasFieldRules(ctx.endpoint, plan.model) ? changes : []) {
    if (!change.row) await permitNewFields(options, change, state);
  }
  // Only now, since a default needs no right to write its field.
  for (const [{ values }, { defaults = {} }] of subtypes) {
    for (const [name, value] of Object.entries(defaults)) values[name] ??= value;
  }
  const defaults = defaultsOf(plan.model);
  await validateUnique(options, changes, defaults, state);
  if (!checks?.rules) return;
  for (const { input, pointer, row, values } of changes) {
    // What is no field of the model, such as a repeated password, is there for rules too.
    const others = Object.entries(input).filter(([name]) => !plan.model.fields.has(name));
    const whole = { ...Object.fromEntries(others), ...(row ?? defaults), ...values };
    await runRules(checks.rules, { input: whole, pointer }, faults, ctx);
  }
}
