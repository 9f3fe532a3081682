// Goes from rows to the parents that have them, one by one or in SQL.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import type { Model, Relation } from '../../store/model.js';
import type { RowCondition } from '../../store/row-condition.js';
import { mapSequentially } from '../../util/sequential.js';
import type { Awaitable } from '../../util/values.js';
import { inverseOf, pathLookupsOf, type Parent } from '../mapping/path-lookups.js';
import { relatedRows, rowKeyOf, rowsWithKeys } from '../rows/queries.js';

export type ParentLink = Pick<Parent, 'model' | 'down' | 'up'>;

/** Parents may have parents, and in a circle. */
export const DEEPEST_PARENT = 8;

export const linkOf = (down: Relation): ParentLink => ({
  model: down.model,
  down,
  up: inverseOf(down),
});

/** Whether the route's innermost parent has its rows by this link. */
export function isNestedBy(route: Endpoint, { down, up }: ParentLink): boolean {
  const parent = pathLookupsOf(route).parents.at(-1);
  return parent !== undefined && parent.down === down && parent.up === up;
}

/** Whether any row has this one by the link, also outside the caller's scope. */
export function hasAnyParent(
  ctx: RequestContext,
  { model, down, up }: ParentLink,
  row: Row,
): Promise<boolean> {
  const query = down
    ? ctx.db.query(model).where({ [down.name]: row })
    : rowsWithKeys(ctx, up!.model, [rowKeyOf(up!.model, row)]).where({
        [`${up!.name}__isnull`]: false,
      });
  return query.unscoped().exists();
}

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

/** Those of the rows that have a parent, by any of the links, which `openAmong` lets through. */
export async function withOpenParent(
  ctx: RequestContext,
  links: readonly ParentLink[],
  rows: readonly Row[],
  openAmong: (model: Model, parents: readonly Row[]) => Awaitable<{ has(row: Row): boolean }>,
): Promise<Set<Row>> {
  const held = new Set<Row>();
  for (const link of rows.length > 0 ? links : []) {
    const lists = await parentsOf(ctx, link, rows);
    const open = await openAmong(link.model, lists.flat());
    for (const [index, row] of rows.entries()) {
      if (lists[index]!.some((parent) => open.has(parent))) held.add(row);
    }
  }
  return held;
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

export const isSelfNested = (route: Endpoint): boolean =>
  pathLookupsOf(route).parents.at(-1)?.model === route.model;
