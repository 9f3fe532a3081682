// Keeps a write off the fields that the caller may not write, and those that they cannot see.
import { isDeepStrictEqual } from 'node:util';
import type { Endpoint } from '../../core/endpoint.js';
import type { RowChange } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { valueFieldOf } from '../../store/codecs.js';
import { armIn } from '../../store/generic-relations.js';
import { isStored, modelOfRow } from '../../store/model.js';
import { getOwn } from '../../util/values.js';
import {
  allowedByAll,
  fieldRuleOf,
  unreadableNames,
  unwritableNames,
} from '../access/field-rules.js';
import { gateOf } from '../access/gate.js';
import { hasOwnLimits, mayWrite } from '../access/own-routes.js';
import { refusal } from '../access/probe.js';
import { shownFieldsOf } from '../access/shown-fields.js';
import type { PathStep } from '../mapping/field-mapping.js';
import { relatedRows, rowKeyOf } from '../rows/queries.js';
import { comparable } from '../serializers/row-identifiers.js';
import { rowsAfterWrite } from './placement.js';
import type { FieldLimits, RowWriteOptions, ValidationState } from './validation-state.js';

/**
 * Whether it depends on the caller if a field is written. Its `default` and `required` then wait
 * until that is known: a default would overwrite what the caller cannot see.
 */
export function dependsOnCaller(
  endpoint: Endpoint,
  { model, name }: PathStep,
  isNested: boolean,
): boolean {
  if (fieldRuleOf(endpoint, model, name)) return true;
  if (!isNested) return shownFieldsOf(endpoint).withheld.has(name);
  const gate = gateOf(endpoint, model);
  return (
    gate.mayHide(name) ||
    gate.routes.by.read.some(hasOwnLimits) ||
    gate.routes.by.update.some((route) => !mayWrite(route, name))
  );
}

const NO_LIMITS: FieldLimits = { locked: new Set(), unseen: new Set() };

/** Adds the fields' own permissions to what the gate has said of the row. */
export async function limitsOf(
  { plan, limits }: RowWriteOptions,
  change: RowChange,
  { ctx }: ValidationState,
): Promise<FieldLimits> {
  const { locked, unseen } = limits?.get(change) ?? NO_LIMITS;
  const { row } = change;
  return {
    locked: new Set([...locked, ...(await unwritableNames(ctx, plan.model, row))]),
    unseen: new Set(row && [...unseen, ...(await unreadableNames(ctx, plan.model, row))]),
  };
}

/** Refuses a guess at a value that is closed both ways. */
export function refuseClosed(
  { plan }: RowWriteOptions,
  { input }: RowChange,
  { locked, unseen }: FieldLimits,
  { ctx }: ValidationState,
): void {
  for (const { name, field } of plan.inputs) {
    const isClosed = locked.has(field.name) && unseen.has(field.name) && field !== field.model.key;
    if (isClosed && getOwn(input, name) !== undefined) {
      throw refusal(ctx, 'update', field.model, name);
    }
  }
}

/** Whether writing this value would leave the field as it is, or in a new row as it would be. */
async function changesNothing(
  ctx: RequestContext,
  field: PathStep,
  value: unknown,
  row?: Row,
): Promise<boolean> {
  const arm = row && armIn(row, field);
  if (arm) {
    return modelOfRow(value) === arm.target && rowKeyOf(arm.target, value as Row) === row[arm.name];
  }
  if (isStored(field)) {
    const now = row
      ? row[field.name]
      : ((field.kind === 'column' ? field.default : undefined) ?? null);
    if (now === undefined || now === null || value === null) return now === value;
    const column = valueFieldOf(field);
    if (column.type === 'json') return isDeepStrictEqual(now, value);
    return column.type !== 'file' && comparable(column, now) === comparable(column, value);
  }
  const [related = []] = row ? await relatedRows(ctx, field, [row]) : [];
  const sent = new Set<unknown>([value ?? []].flat());
  return (
    sent.size === related.length && related.every((each) => sent.has(rowKeyOf(field.target, each)))
  );
}

/** A locked field may be sent back as it is, so that reading a row and writing it again works. */
export async function refuseLocked(
  { plan, fixed }: RowWriteOptions,
  { values, row }: RowChange,
  { locked }: FieldLimits,
  { ctx }: ValidationState,
): Promise<void> {
  for (const { name, field } of plan.inputs) {
    const isSent = Object.hasOwn(values, field.name) && (row ?? !Object.hasOwn(fixed, field.name));
    if (!isSent || !locked.has(field.name) || (row && field === plan.model.key)) continue;
    if (!(await changesNothing(ctx, field, values[field.name], row))) {
      throw refusal(ctx, row ? 'update' : 'create', plan.model, name);
    }
    delete values[field.name];
  }
}

/** A field's object check can only be asked about a new row once that is there. */
function checkNewFieldLater(field: PathStep, change: RowChange, state: ValidationState): void {
  const { ctx, laterChecks } = state;
  const routes = fieldRuleOf(ctx.endpoint, field.model, field.name)?.create ?? [];
  if (!routes.some(({ guards }) => guards.hasObjectPermissions)) return;
  laterChecks.push(async () => {
    const rows = [...(await rowsAfterWrite(ctx, field.model, [change])).values()];
    if ((await allowedByAll(ctx, routes, rows)).size < rows.length) {
      throw refusal(ctx, 'create', field.model, field.name);
    }
  });
}

/** Asks about the fields of a new row, also those that it gets from its path or its parent. */
export async function permitNewFields(
  { plan, fixed, up }: RowWriteOptions,
  change: RowChange,
  state: ValidationState,
): Promise<void> {
  const { ctx } = state;
  const { model, inputs } = plan;
  for (const { field } of inputs) {
    const isSent = Object.hasOwn(change.values, field.name) && !Object.hasOwn(fixed, field.name);
    if (!isSent || !fieldRuleOf(ctx.endpoint, model, field.name)) continue;
    if (!(await changesNothing(ctx, field, change.values[field.name]))) {
      checkNewFieldLater(field, change, state);
    }
  }
  for (const name of [...Object.keys(fixed), ...(up ? [up.name] : [])]) {
    if (!fieldRuleOf(ctx.endpoint, model, name)) continue;
    if ((await unwritableNames(ctx, model)).has(name)) throw refusal(ctx, 'create', model, name);
    checkNewFieldLater(model.fields.get(name) as PathStep, change, state);
  }
}
