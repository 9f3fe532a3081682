import type { RequestContext } from '../../core/request-context.js';
import { ValidationError } from '../../http/errors.js';
import type { ModelQuery, Position } from '../../store/internal-api.js';
import { secretOf, type Secret } from '../secret.js';
import type { PageResult } from '../serializers/envelope.js';
import { faultAt, type QueryInput } from './query-inputs.js';

/** A place between two rows: the page starts after it or, going back, ends before it. */
interface Cursor {
  readonly back: boolean;
  /** Undefined at either end of the list. */
  readonly position: Position | undefined;
}

/** Ties a cursor to its model and ordering, in which alone its values mean anything. */
function purposeOf({ model, ordering }: ModelQuery): string {
  const terms = ordering.map(({ path, descending }) => (descending ? `-${path}` : path));
  return `cursor ${model.name} ${terms.join()}`;
}

/** Encrypted, because a list may be ordered by values that it does not show. */
function encode(secret: Secret, query: ModelQuery, { back, position = [] }: Cursor): string {
  return secret.seal(purposeOf(query), JSON.stringify([Number(back), ...position]));
}

function decode(secret: Secret, query: ModelQuery, input: QueryInput, text: unknown): Cursor {
  if (!text) return { back: false, position: undefined };
  const json = typeof text === 'string' ? secret.unseal(purposeOf(query), text) : undefined;
  if (json !== undefined) {
    const [back, ...position] = JSON.parse(json) as unknown[];
    if (position.length === 0) return { back: back === 1, position: undefined };
    if (query.isPosition(position)) return { back: back === 1, position };
  }
  const message = 'Is not a cursor of this list in this order.';
  throw new ValidationError(faultAt(input, 'invalid', message));
}

/** Starts from the values of the last row seen, so that inserts and deletes do not shift a page. */
export async function cursorPage(
  query: ModelQuery,
  ctx: RequestContext,
  input: QueryInput,
  size: number,
  counts: boolean,
): Promise<PageResult> {
  const secret = await secretOf(ctx.endpoint.runtime);
  const { back, position } = decode(secret, query, input, input.valueIn(ctx));
  const directed = back ? query.reversed() : query;
  const rest = position ? directed.after(position) : directed;
  const { rows, positions } = await rest.limit(size + 1).withPositions();
  const more = rows.splice(size).length > 0;
  const to = (cursor: Cursor): PageResult['next'] => ({
    [input.name]: encode(secret, query, cursor),
  });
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
