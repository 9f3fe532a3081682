import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import { NotFoundError, type Fault } from '../../http/errors.js';
import { keyword } from '../../schema/outline.js';
import type { ModelQuery } from '../../store/internal-api.js';
import type { PageResult } from '../serializers/envelope.js';
import { cursorPage } from './cursors.js';
import type { ParameterRoles } from './parameter-roles.js';
import { faultAt, hasFault, type QueryInput } from './query-inputs.js';

/** The rows in a page where neither the request nor the document says how many. */
const USUAL_SIZE = 20;

/** The built-in kinds of pagination, as an operation's parameters turn them on. */
export interface Paginator {
  readonly inputs: Pick<ParameterRoles['roles'], 'cursor' | 'page' | 'offset' | 'size'>;
  /** 1, or 0 where the document says so. */
  readonly firstPage: number;
  check(ctx: RequestContext): void;
  /** Undefined where the request asks for all the rows. */
  paginate(
    query: ModelQuery,
    ctx: RequestContext,
    counts: boolean,
  ): Promise<PageResult> | undefined;
}

function numberIn(ctx: RequestContext, input: QueryInput | undefined): number | undefined {
  const value = input?.valueIn(ctx);
  return value === undefined || value === null ? undefined : Number(value);
}

/** Rows from `offset` on. Where nothing shows a count, one more row tells whether there are more. */
async function slice(
  query: ModelQuery,
  offset: number,
  size: number,
  counts: boolean,
): Promise<Pick<PageResult, 'rows' | 'count'> & { more: boolean }> {
  const count = counts ? await query.count() : undefined;
  const rows = await query
    .offset(offset)
    .limit(counts ? size : size + 1)
    .all();
  const more = count === undefined ? rows.splice(size).length > 0 : offset + size < count;
  return { rows, count, more };
}

function faultOf(input: QueryInput, value: number, least: number, most: number): Fault | undefined {
  if (!Number.isInteger(value)) return faultAt(input, 'invalid', 'Must be a whole number.');
  if (value < least) return faultAt(input, 'min_value', `Must be ${least} or more.`);
  return value > most ? faultAt(input, 'max_value', `Must be ${most} or less.`) : undefined;
}

export function compilePaginator(
  { runtime }: Endpoint,
  { cursor, page, offset, size }: ParameterRoles['roles'],
): Paginator | undefined {
  if (!(cursor ?? page ?? offset ?? size)) return undefined;
  const firstPage = page && (page.fallback ?? keyword(page.schema, 'minimum')) === 0 ? 0 : 1;
  const largest = (size && keyword(size.schema, 'maximum')) ?? runtime.limits.pageSize;
  const smallest = size && !page && !cursor && keyword(size.schema, 'minimum') === 0 ? 0 : 1;
  const bounds = [
    { input: page, least: firstPage, most: Infinity },
    { input: offset, least: 0, most: Infinity },
    { input: size, least: smallest, most: largest },
  ].filter(({ input }) => input);

  async function byPageNumber(
    query: ModelQuery,
    number: number,
    each: number,
    counts: boolean,
  ): Promise<PageResult> {
    const skipped = (number - firstPage) * each;
    const { rows, count, more } = await slice(query, skipped, each, counts);
    if (rows.length === 0 && number > firstPage) {
      throw new NotFoundError(`There is no page ${number}.`);
    }
    const to = (other: number): PageResult['next'] => ({
      [page!.name]: other === firstPage ? undefined : other,
    });
    return {
      rows,
      count,
      size: each,
      number,
      firstNumber: firstPage,
      offset: skipped,
      next: more ? to(number + 1) : undefined,
      previous: number > firstPage ? to(number - 1) : undefined,
      first: to(firstPage),
      last:
        count === undefined ? undefined : to(firstPage + Math.max(0, Math.ceil(count / each) - 1)),
    };
  }

  async function byOffset(
    query: ModelQuery,
    skipped: number,
    each: number,
    counts: boolean,
  ): Promise<PageResult> {
    const { rows, count, more } = await slice(query, skipped, each, counts);
    const to = (other: number): PageResult['next'] =>
      offset && each > 0 ? { [offset.name]: other > 0 ? other : undefined } : undefined;
    return {
      rows,
      count,
      size: each,
      offset: skipped,
      next: more ? to(skipped + each) : undefined,
      previous: skipped > 0 ? to(skipped - each) : undefined,
      first: to(0),
      last: count === undefined ? undefined : to((Math.ceil(count / each) - 1) * each),
    };
  }

  return {
    inputs: { cursor, page, offset, size },
    firstPage,
    check(ctx) {
      for (const { input, least, most } of bounds) {
        const value = numberIn(ctx, input);
        const fault = value === undefined ? value : faultOf(input!, value, least, most);
        if (fault && !hasFault(ctx, input!)) ctx.faults.push(fault);
      }
    },
    paginate(query, ctx, counts) {
      const [asked, number, skipped] = [
        // A link to `page[number]=2` loses the default of `page` as a whole, and must keep its size.
        numberIn(ctx, size) ?? (Number(size?.fallback) || undefined),
        numberIn(ctx, page),
        numberIn(ctx, offset),
      ];
      const each = asked ?? Math.min(USUAL_SIZE, largest);
      // Where an operation has several kinds, the one that the request uses wins.
      const moved = (number ?? firstPage) !== firstPage || Boolean(skipped);
      if (cursor && (cursor.valueIn(ctx) || !moved)) {
        return cursorPage(query, ctx, cursor, each, counts);
      }
      if (page && !skipped) return byPageNumber(query, number ?? firstPage, each, counts);
      return offset || asked !== undefined
        ? byOffset(query, skipped ?? 0, each, counts)
        : undefined;
    },
  };
}
