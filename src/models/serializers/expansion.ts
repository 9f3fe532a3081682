// Shows related rows as objects for `?expand=`, where the caller may read them.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { ApiError } from '../../http/errors.js';
import { contextFor } from '../mapping/model-endpoints.js';
import { isNestedRoute } from '../mapping/path-lookups.js';
import { modelViewSetOf, overrides } from '../mapping/viewset-settings.js';
import type { FieldSerializer } from './field-serializers.js';

/** A viewset's own `getQuery` may hide rows, such as drafts, that the row scope lets through. */
async function servedBy(ctx: RequestContext, rows: readonly Row[]): Promise<readonly Row[]> {
  const viewset = modelViewSetOf(ctx.endpoint);
  const nested = isNestedRoute(ctx.endpoint);
  if (!viewset || nested || !overrides(viewset, 'getQuery')) return rows;
  const { name } = ctx.endpoint.model!.key!;
  const keys = rows.map((row) => row[name]);
  const served = await viewset
    .getQuery(ctx)
    .where({ [`${name}__in`]: keys })
    .all();
  const found = new Set(served.map((row) => row[name]));
  return rows.filter((row) => found.has(row[name]));
}

/** Those of the rows that the caller could read at the endpoint of `ctx`. */
export async function readable(ctx: RequestContext, rows: readonly Row[]): Promise<Set<Row>> {
  const { guards } = ctx.endpoint;
  const allowed = new Set<Row>();
  if (!(await guards.may(ctx))) return allowed;
  try {
    for (const row of await servedBy(ctx, [...new Set(rows)])) {
      if (!guards.hasObjectPermissions || (await guards.may(ctx, row))) allowed.add(row);
    }
  } catch (error) {
    if (!(error instanceof ApiError) || error.status >= 500) throw error;
  }
  return allowed;
}

/** Shows related rows as objects. Those that the caller could not read at `reader` stay names. */
export function expansionOf(
  objects: FieldSerializer,
  names: FieldSerializer,
  reader: Endpoint | undefined,
): FieldSerializer {
  return async (batch, selection) => {
    if (batch.rows.length === 0) return [];

    const allowed = reader && (await readable(contextFor(batch.ctx, reader), batch.rows));
    if (!allowed || batch.rows.every((row) => allowed.has(row))) return objects(batch, selection);
    const shown = await objects(
      batch.where((row) => allowed.has(row)),
      selection,
    );
    const named = await names(batch);
    let next = 0;
    return batch.rows.map((row, index) => (allowed.has(row) ? shown[next++] : named[index]));
  };
}
