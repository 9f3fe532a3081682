import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { ApiError, NotFoundError, ValidationError } from '../../http/errors.js';
import type { Query } from '../../store/database.js';
import { isRecord, pointerStep } from '../../util/values.js';
import { listPlanOf, type ListPlan } from '../lists/list-plan.js';
import { faultAt, isBlank, isSent } from '../lists/query-inputs.js';
import { hasOwnCode, modelViewSetOf } from '../mapping/viewset-settings.js';
import { baseQueryOf, notFound } from '../rows/objects.js';
import { locked } from '../rows/queries.js';
import { findByIdentifiers } from '../serializers/row-identifiers.js';
import { resolveReferences, type RowReference } from './row-references.js';
import type { ValidationState } from './validation-state.js';
import type { WriteMode } from './write-mode.js';

export async function checkObjects(ctx: RequestContext, rows: readonly Row[]): Promise<void> {
  const { guards } = ctx.endpoint;
  if (guards.hasObjectPermissions) for (const row of rows) await guards.checkObject(ctx, row);
}

/** A default, a blank search or an empty list picks nothing out, and must not pass for a filter. */
function requireFilter(ctx: RequestContext, { filters, unused }: ListPlan): void {
  const ignored = unused.find(({ input }) => isSent(ctx, input));
  if (ignored && !hasOwnCode(ctx.endpoint)) {
    throw new ValidationError(faultAt(ignored.input, 'invalid', 'Is not a filter of these rows.'));
  }
  if (filters.some(({ input }) => isSent(ctx, input) && !isBlank(input.valueIn(ctx)))) return;
  const names = filters.map(({ input }) => input.name).join(', ');
  const message = `A write to many rows needs a filter${names && `: ${names}`}.`;
  throw new ValidationError({ in: 'query', pointer: '', code: 'required', message });
}

/** A bulk write by filter: the rows that the request's query parameters pick. */
export async function rowsByFilter(ctx: RequestContext): Promise<Row[]> {
  const { runtime } = ctx.endpoint;
  const model = ctx.endpoint.model!;
  const plan = listPlanOf(ctx.endpoint, model);
  requireFilter(ctx, plan);
  const all = baseQueryOf(ctx);
  for (const { input, keys } of plan.filters) {
    const { parser, names } = keys?.(input.valueIn(ctx)) ?? {};
    if (!parser || !names) continue;
    const found = await findByIdentifiers(all, parser, names, ctx.prefix);
    const missing = names.filter((_name, index) => !found[index]);
    if (missing.length > 0) {
      throw new NotFoundError(`No ${model.name} has the key ${JSON.stringify(missing[0])}.`);
    }
    // The filter below would pass over a named row that is not the caller's, and report success.
    await checkObjects(ctx, found as Row[]);
  }
  const { bulkSize } = runtime.limits;
  const query = await modelViewSetOf(ctx.endpoint)!.filter(ctx, all);
  const rows = await locked(query.limit(bulkSize + 1)).all();
  if (rows.length > bulkSize) {
    const detail = `One request may write at most ${bulkSize} rows. Narrow the filter.`;
    throw new ApiError(400, 'too_many_rows', detail);
  }
  return rows;
}

/** Finds the rows that a body names among those that the route is about. */
export async function resolveAmong(
  query: Query,
  references: readonly RowReference[],
  { plan, by }: WriteMode,
  state: ValidationState,
): Promise<void> {
  await resolveReferences(references, query, { ...plan, by }, state);
}

/** A bulk delete by a list: all of the rows, or a 404. */
export async function rowsByName(
  references: readonly RowReference[],
  mode: WriteMode,
  state: ValidationState,
): Promise<Row[]> {
  if (references.length === 0) {
    const pointer = mode.wrapper === undefined ? '' : pointerStep(mode.wrapper);
    throw new ValidationError({ pointer, code: 'min_length', message: 'Must name a row.' });
  }
  await resolveAmong(locked(baseQueryOf(state.ctx)), references, mode, state);
  const missing = references.find(({ row }) => !row);
  if (!missing) return [...new Set(references.map(({ row }) => row!))];
  if (isRecord(missing.value) && missing.namedAt === undefined) {
    throw new ValidationError({ pointer: missing.pointer, message: 'Must name a row by its key.' });
  }
  const { message } = notFound(mode.plan.model);
  throw new NotFoundError(`${message} See "${missing.pointer}" in the body.`);
}
