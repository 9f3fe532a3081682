// Shorthands for queries.
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import type { Query } from '../../store/database.js';
import type { ModelQuery, RelatedOptions } from '../../store/internal-api.js';
import type { Model, Relation } from '../../store/model.js';
import { isQuery } from '../../store/query/store-query.js';

/** Every query that reaches a user's code is the store's own, which can do more than it shows. */
export function asModelQuery(query: Query): ModelQuery {
  if (isQuery(query)) return query;
  throw new TypeError('Expected a query, as getQuery(ctx) or ctx.db.query(model) gives it.');
}

export const noRows = (query: Query): Query => query.whereAny([]);

export const locked = (query: Query): Query => asModelQuery(query).forUpdate();

const NO_ROWS: readonly Row[] = [];

/** For each owner, its related rows that the caller may reach. */
export async function relatedRows(
  ctx: RequestContext,
  relation: Relation,
  owners: readonly Row[],
  options?: RelatedOptions,
): Promise<(readonly Row[])[]> {
  const byOwner = await ctx.db.loadRelated(relation, owners, options);
  const key = relation.model.key?.name;
  return owners.map((owner) => byOwner.get(key === undefined ? owner : owner[key]) ?? NO_ROWS);
}

export const rowKeyOf = (model: Model, row: Row): unknown => row[model.key!.name];

export function rowsWithKeys(ctx: RequestContext, model: Model, keys: readonly unknown[]): Query {
  const { name } = model.key!;
  const query = ctx.db.query(model.name);
  return query.where(keys.length === 1 ? { [name]: keys[0] } : { [`${name}__in`]: keys });
}
