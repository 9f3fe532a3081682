import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Parameter } from '../../document/api.js';
import { NotFoundError, type Fault } from '../../http/errors.js';
import { keyword } from '../../schema/outline.js';
import type { ModelQuery } from '../../store/internal-api.js';
import type { Model } from '../../store/model.js';
import { foldName } from '../../util/case.js';
import { pointerStep } from '../../util/values.js';
import type { PageResult } from '../serializers/envelope.js';
import { cursorPage } from './cursors.js';

/** The rows in a page where neither the request nor the document says how many. */
const USUAL_SIZE = 20;

const SPELLINGS = {
  cursor: ['cursor', 'pagetoken', 'pagecursor', 'after'],
  page: ['page', 'pagenumber', 'pagenum', 'pageindex'],
  offset: ['offset', 'pageoffset', 'skip', 'start'],
  size: ['pagesize', 'perpage', 'limit', 'pagelimit', 'maxresults', 'size', 'take'],
};

/** Where a model has a field of one of these names, the parameter filters by it. */
const AMBIGUOUS = ['after', 'start', 'size', 'take', 'skip'];

/** The built-in kinds of pagination, as an operation's parameters turn them on. */
export interface Paginator {
  readonly parameters: Readonly<Partial<Record<keyof typeof SPELLINGS, Parameter>>>;
  check(ctx: RequestContext): void;
  /** Undefined where the request asks for all the rows. */
  paginate(
    query: ModelQuery,
    ctx: RequestContext,
    counts: boolean,
  ): Promise<PageResult> | undefined;
}

function numberIn(ctx: RequestContext, parameter: Parameter | undefined): number | undefined {
  const value = parameter && ctx.query[parameter.name];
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

function faultOf(
  parameter: Parameter,
  value: number,
  least: number,
  most: number,
): Fault | undefined {
  const fault = (code: string, message: string): Fault => ({
    in: 'query',
    pointer: pointerStep(parameter.name),
    code,
    message,
  });
  if (!Number.isInteger(value)) return fault('invalid', 'Must be a whole number.');
  if (value < least) return fault('min_value', `Must be ${least} or more.`);
  return value > most ? fault('max_value', `Must be ${most} or less.`) : undefined;
}

export function compilePaginator(
  { runtime }: Endpoint,
  model: Model,
  declared: readonly Parameter[],
): Paginator | undefined {
  const spelled = (names: readonly string[]): Parameter | undefined =>
    names
      .flatMap((name) => declared.filter((parameter) => foldName(parameter.name) === name))
      .find(({ name }) => !AMBIGUOUS.includes(name) || !model.fields.has(name));
  const [cursor, page, offset, size] = Object.values(SPELLINGS).map(spelled);
  if (!(cursor ?? page ?? offset ?? size)) return undefined;
  const startsAtZero = (parameter: Parameter | undefined): boolean =>
    parameter !== undefined &&
    (keyword(parameter.schema, 'default') ?? keyword(parameter.schema, 'minimum')) === 0;
  const firstPage = startsAtZero(page) ? 0 : 1;
  const largest = (size && keyword(size.schema, 'maximum')) ?? runtime.limits.pageSize;
  const smallest = size && !page && !cursor && keyword(size.schema, 'minimum') === 0 ? 0 : 1;
  const bounds = [
    { parameter: page, least: firstPage, most: Infinity },
    { parameter: offset, least: 0, most: Infinity },
    { parameter: size, least: smallest, most: largest },
  ].filter(({ parameter }) => parameter);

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
    parameters: { cursor, page, offset, size },
    check(ctx) {
      for (const { parameter, least, most } of bounds) {
        const value = numberIn(ctx, parameter);
        const fault = value === undefined ? value : faultOf(parameter!, value, least, most);
        if (fault && !ctx.faults.some(({ pointer }) => pointer === fault.pointer)) {
          ctx.faults.push(fault);
        }
      }
    },
    paginate(query, ctx, counts) {
      const [asked, number, skipped] = [
        numberIn(ctx, size),
        numberIn(ctx, page),
        numberIn(ctx, offset),
      ];
      const each = asked ?? Math.min(USUAL_SIZE, largest);
      // Where an operation has several kinds, the one that the request uses wins.
      const moved = (number ?? firstPage) !== firstPage || Boolean(skipped);
      if (cursor && (ctx.query[cursor.name] || !moved)) {
        return cursorPage(query, ctx, cursor.name, each, counts);
      }
      if (page && !skipped) return byPageNumber(query, number ?? firstPage, each, counts);
      return offset || asked !== undefined
        ? byOffset(query, skipped ?? 0, each, counts)
        : undefined;
    },
  };
}
