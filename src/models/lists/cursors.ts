import { createHash } from 'node:crypto';
import type { RequestContext } from '../../core/request-context.js';
import { ValidationError } from '../../http/errors.js';
import { valueFieldOf } from '../../store/codecs.js';
import type { ModelQuery, Position } from '../../store/internal-api.js';
import { pointerStep } from '../../util/values.js';
import { toClientValue, toStoredValue } from '../mapping/url-params.js';
import type { PageResult } from '../serializers/envelope.js';

/** A place between two rows: the page starts after it or, going back, ends before it. */
interface Cursor {
  readonly back: boolean;
  /** Undefined at either end of the list. */
  readonly position: Position | undefined;
}

/** Ties a cursor to its ordering, in which alone its values mean anything. */
function orderingMark({ ordering }: ModelQuery): string {
  const terms = ordering.map(({ path, descending }) => (descending ? `-${path}` : path));
  return createHash('sha256').update(terms.join()).digest('base64url').slice(0, 4);
}

/** Keys that clients know as hashids are hashids in a cursor too. */
function convertKeys(
  ctx: RequestContext,
  query: ModelQuery,
  values: readonly unknown[],
  convert: typeof toClientValue,
): unknown[] {
  return values.map((value, index) => {
    const term = query.ordering[index];
    const field = term && valueFieldOf(term.field);
    return field?.hashid && value !== null ? convert(ctx.endpoint.runtime, field, value) : value;
  });
}

function encode(ctx: RequestContext, query: ModelQuery, { back, position = [] }: Cursor): string {
  const values = convertKeys(ctx, query, position, toClientValue);
  const text = JSON.stringify([orderingMark(query), Number(back), ...values]);
  return Buffer.from(text).toString('base64url');
}

function parse(text: string): unknown[] {
  try {
    return [JSON.parse(Buffer.from(text, 'base64url').toString())].flat();
  } catch {
    return [];
  }
}

function decode(ctx: RequestContext, query: ModelQuery, name: string): Cursor {
  const text = ctx.query[name];
  if (!text) return { back: false, position: undefined };
  const [mark, back, ...values] = typeof text === 'string' ? parse(text) : [];
  const position = convertKeys(ctx, query, values, toStoredValue);
  if (mark === orderingMark(query)) {
    if (position.length === 0) return { back: back === 1, position: undefined };
    if (query.isPosition(position)) return { back: back === 1, position };
  }
  const message = 'Is not a cursor of this list in this order.';
  throw new ValidationError({ in: 'query', pointer: pointerStep(name), message });
}

/** Starts from the values of the last row seen, so that inserts and deletes do not shift a page. */
export async function cursorPage(
  query: ModelQuery,
  ctx: RequestContext,
  name: string,
  size: number,
  counts: boolean,
): Promise<PageResult> {
  const { back, position } = decode(ctx, query, name);
  const directed = back ? query.reversed() : query;
  const rest = position ? directed.after(position) : directed;
  const { rows, positions } = await rest.limit(size + 1).withPositions();
  const more = rows.splice(size).length > 0;
  const to = (cursor: Cursor): PageResult['next'] => ({ [name]: encode(ctx, query, cursor) });
  const onward = more ? to({ back, position: positions[size - 1] }) : undefined;
  const backward = position && to({ back: !back, position: positions[0] });
  return {
    rows: back ? rows.reverse() : rows,
    count: counts ? await query.count() : undefined,
    size,
    next: back ? backward : onward,
    previous: back ? onward : backward,
  };
}
