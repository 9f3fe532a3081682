// The two steps of a list: filter the query, then answer with a page of it.
import type { RequestContext } from '../../core/request-context.js';
import { respond } from '../../http/respond.js';
import { refuseFaults } from '../../pipeline/inputs.js';
import type { Query } from '../../store/database.js';
import { isListGuarded, listedWhere, pageFilterOf } from '../access/listed-rows.js';
import { asModelQuery } from '../rows/queries.js';
import { pagingHeadersOf, type PageResult } from '../serializers/envelope.js';
import { LongList, rowsUnlessLong } from '../serializers/long-list.js';
import { responseSerializerOf } from '../serializers/response-serializer.js';
import { FilteredRows } from '../serializers/streams.js';
import { listPlanOf, type ListPlan } from './list-plan.js';

/** Adds what is wrong with the paging and the ordering to the request's faults. */
export function checkList({ paginator, ordering }: ListPlan, ctx: RequestContext): void {
  paginator?.check(ctx);
  ordering?.check(ctx);
}

/** The query with the request's filters, search and ordering, and the permissions' own limits. */
export async function applyFilters(ctx: RequestContext, query: Query): Promise<Query> {
  const { endpoint } = ctx;
  const { model } = asModelQuery(query);
  const { filters, ordering } = listPlanOf(endpoint, model);
  const isGuarded = model === endpoint.model && isListGuarded(endpoint);
  let narrowed: Query = isGuarded ? asModelQuery(query).matching(await listedWhere(ctx)) : query;
  for (const { input, apply } of filters) {
    const value = input.valueIn(ctx);
    if (value !== undefined) narrowed = await apply(narrowed, value, ctx);
  }
  if (ordering) narrowed = await ordering.apply(asModelQuery(narrowed), ctx);
  refuseFaults(ctx);
  return narrowed;
}

/**
 * One page of a query, or all of it, as the negotiated response schema lays it out. `isUnseen` says
 * that none of the user's code will get the result, so that a long list need not be an array.
 */
export async function listResponse(
  ctx: RequestContext,
  rows: Query,
  isUnseen: boolean,
): Promise<unknown> {
  const { endpoint } = ctx;
  const query = asModelQuery(rows);
  const { paginator, pagination } = listPlanOf(endpoint, query.model);
  paginator?.check(ctx);
  refuseFaults(ctx);
  const streams = endpoint.responder.streams(ctx.negotiated!);
  const layout = responseSerializerOf(endpoint).forMedia(ctx.mediaType).layoutOf(query.model);
  const envelope = streams || !layout.many ? undefined : layout.envelope;
  const paging = pagingHeadersOf(endpoint, query.model);
  const counts = paging.counts || (envelope?.counts ?? paginator?.inputs.cursor === undefined);

  let page: PageResult | undefined = await (pagination?.paginate(query, ctx) ??
    paginator?.paginate(query, ctx, counts));
  const keep = query.model === endpoint.model ? await pageFilterOf(ctx) : undefined;
  if (!page && streams) return keep ? new FilteredRows(query, keep) : query;
  const found = page?.rows ?? (await (isUnseen ? rowsUnlessLong(ctx, query) : query.all()));
  if (!found) return new LongList(query, keep);
  const kept = keep ? await keep(found) : found;
  page = page ? { ...page, rows: kept } : { rows: kept, count: kept.length };
  const body = envelope ? envelope.fill(page, ctx) : page.rows;
  const headers = paging.fill(page, ctx, envelope);
  return headers ? respond(body, { headers }) : body;
}
