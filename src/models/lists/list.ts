import { perEndpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import { declaredAnswers } from '../../http/output/declared.js';
import { respond } from '../../http/respond.js';
import { refuseFaults } from '../../pipeline/inputs.js';
import type { Query } from '../../store/database.js';
import { getOwn } from '../../util/values.js';
import { full } from '../rows/queries.js';
import { linkHeader, type Sheet } from '../serializers/envelope.js';
import { presenterOf } from '../serializers/response-serializer.js';
import { listPlanOf, type ListPlan } from './plan.js';

/** Adds what is wrong with the paging and the ordering to the request's faults. */
export function checkList({ pager, ordering }: ListPlan, ctx: RequestContext): void {
  pager?.check(ctx);
  const name = ordering?.parameter.name;
  if (name === undefined || ctx.faults.some(({ pointer }) => pointer.startsWith(`/${name}`))) {
    return;
  }
  ordering!.read(ctx.query[name], ctx.faults);
}

/** The query with the request's filters, search and ordering, and the permissions' own limits. */
export async function filtered(ctx: RequestContext, query: Query): Promise<Query> {
  const { endpoint } = ctx;
  const { model } = full(query);
  const { filters, ordering } = listPlanOf(endpoint, model);
  const { narrow } = endpoint.guards;
  let narrowed = narrow && model === endpoint.model ? await narrow(ctx, query) : query;
  for (const { parameter, apply } of filters) {
    const value = getOwn(ctx.query, parameter.name);
    if (value !== undefined) narrowed = await apply(narrowed, value, ctx);
  }
  const paths = ordering?.read(ctx.query[ordering.parameter.name], ctx.faults);
  refuseFaults(ctx);
  return paths?.length ? narrowed.orderBy(...paths) : narrowed;
}

const headersOf = perEndpoint(({ operation }) => {
  const declared = declaredAnswers(operation);
  const names = [...declared.specFor(declared.status).headers.keys()];
  return {
    link: names.includes('link'),
    total: names.find((name) => /^(x-)?total(-count)?$/.test(name)),
  };
});

/** One page of a query, or all of it, as the negotiated response schema lays it out. */
export async function listed(ctx: RequestContext, rows: Query): Promise<unknown> {
  const { endpoint } = ctx;
  const query = full(rows);
  const { pager, pagination } = listPlanOf(endpoint, query.model);
  pager?.check(ctx);
  refuseFaults(ctx);
  const streams = endpoint.responder.streams(ctx.choice!);
  const layout = presenterOf(endpoint).outlet(ctx.mediaType).layoutOf(query.model);
  const envelope = streams || !layout.many ? undefined : layout.envelope;
  const { link, total } = headersOf(endpoint);
  const counts =
    total !== undefined || (envelope?.counts ?? pager?.parameters.cursor === undefined);

  let sheet: Sheet | undefined = await (pagination?.paginate(query, ctx) ??
    pager?.paginate(query, ctx, counts));
  if (!sheet && streams) return query;
  if (!sheet) {
    const all = await query.all();
    sheet = { rows: all, count: all.length };
  }
  const body = envelope ? envelope.fill(sheet, ctx) : sheet.rows;
  const links = link || !envelope?.leadsOn ? linkHeader(ctx, sheet) : '';
  const counted = total !== undefined && sheet.count !== undefined;
  if (!links && !counted) return body;
  const headers = {
    ...(links && { link: links }),
    ...(counted && { [total]: String(sheet.count) }),
  };
  return respond(body, { headers });
}
