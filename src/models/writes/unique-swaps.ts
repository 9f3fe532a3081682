import { randomUUID } from 'node:crypto';
import type { RowChange } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import type { StoredField } from '../../store/model.js';
import { hasOwnCode } from '../mapping/viewset-settings.js';
import { rowKeyOf } from '../rows/queries.js';

/** A temporary value that no real row has, or undefined where the column's type has none. */
function spareValue(field: StoredField, index: number): unknown {
  if (field.kind !== 'column' || !field.model.managed) return undefined;
  if (field.nullable) return null;
  if (field.type === 'integer' || field.type === 'number') return Number.MIN_SAFE_INTEGER + index;
  return field.type === 'string' && field.format === undefined ? randomUUID() : undefined;
}

/**
 * Frees the unique values that a row is about to give up, so that rows can trade places: both
 * databases check a constraint at each statement. False where that cannot be done, or where a
 * user's own step might not write the row again.
 */
export async function freeUniqueValues(
  ctx: RequestContext,
  set: readonly StoredField[],
  { row, values }: RowChange,
  index: number,
): Promise<boolean> {
  const field = set.find(
    (each) =>
      Object.hasOwn(values, each.name) &&
      values[each.name] !== row![each.name] &&
      spareValue(each, index) !== undefined,
  );
  if (!field || hasOwnCode(ctx.endpoint)) return false;
  const { model, name } = field;
  await ctx.db
    .query(model)
    .unscoped()
    .where({ [model.key!.name]: rowKeyOf(model, row!) })
    .update({ [name]: spareValue(field, index) });
  return true;
}
