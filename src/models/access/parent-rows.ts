// Goes from rows to the parents that have them, one by one or in SQL.
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import type { Relation } from '../../store/model.js';
import type { RowCondition } from '../../store/row-condition.js';
import { mapSequentially } from '../../util/sequential.js';
import { inverseOf, type Parent } from '../mapping/path-lookups.js';
import { relatedRows } from '../rows/queries.js';

export type ParentLink = Pick<Parent, 'model' | 'down' | 'up'>;

export const linkOf = (down: Relation): ParentLink => ({
  model: down.model,
  down,
  up: inverseOf(down),
});

/** For each row, the parents inside the caller's scope that have it. */
export async function parentsOf(
  ctx: RequestContext,
  { model, down, up }: ParentLink,
  rows: readonly Row[],
): Promise<(readonly Row[])[]> {
  if (up) return relatedRows(ctx, up, rows);
  return mapSequentially(rows, (row) =>
    ctx.db
      .query(model)
      .where({ [down!.name]: row })
      .all(),
  );
}

/** The rows that have a parent for which the condition holds. */
export function withParent(
  ctx: RequestContext,
  { model, down, up }: ParentLink,
  condition: RowCondition,
): RowCondition {
  if (typeof condition === 'boolean') return condition;
  const parents = ctx.db.query(model).matching(condition);
  if (up) return { where: { [`${up.name}__in`]: parents.subquery() } };
  // From a row there is no way back over a many-to-many relation that has no inverse.
  if (down?.kind !== 'key') return false;
  return { where: { [`${down.target.key!.name}__in`]: parents.subquery(down) } };
}
