// Serializes the rows of a streamed answer as they are read.
import type { Row } from '../../document/register.js';
import { ItemStream } from '../../http/output/item-stream.js';
import type { ModelQuery } from '../../store/internal-api.js';
import type { Awaitable } from '../../util/values.js';

type Show = (items: readonly unknown[]) => Awaitable<readonly unknown[]>;

export type RowFilter = (rows: readonly Row[]) => Promise<readonly Row[]>;

/** A query's rows, less those that a filter drops from each batch before it is shown. */
export class FilteredRows {
  constructor(
    readonly query: ModelQuery,
    readonly keep: RowFilter | undefined,
  ) {}

  async *batches(): AsyncIterable<readonly Row[]> {
    for await (const rows of this.query.batches()) yield this.keep ? await this.keep(rows) : rows;
  }

  [Symbol.asyncIterator](): AsyncIterator<unknown> {
    return inBatches(this, (rows) => rows)[Symbol.asyncIterator]();
  }
}

/** Shows a query's rows some at a time, so that an export needs few statements and little memory. */
export async function* inBatches(
  rows: Pick<FilteredRows, 'batches'>,
  show: Show,
): AsyncIterable<unknown> {
  for await (const batch of rows.batches()) yield* await show(batch);
}

/** Shows each item as it comes: the next one of an action's own sequence may be long in coming. */
export function oneByOne(items: AsyncIterable<unknown>, show: Show): AsyncIterable<unknown> {
  const source = new ItemStream(items);
  const iterator: AsyncIterator<unknown> = {
    async next() {
      const step = await source.next();
      return step.done ? step : { value: (await show([step.value]))[0] };
    },
    return: () => source.return(),
  };
  return { [Symbol.asyncIterator]: () => iterator };
}
