// Serializes the rows of a streamed answer as they are read.
import type { Row } from '../../document/register.js';
import { ItemStream } from '../../http/output/item-stream.js';
import type { ModelQuery } from '../../store/internal-api.js';
import type { Awaitable } from '../../util/values.js';

type Show = (items: readonly unknown[]) => Awaitable<readonly unknown[]>;

const BATCH_SIZE = 1000;

/** A query's rows, less those that a filter drops from each batch before it is shown. */
export class FilteredRows {
  constructor(
    readonly query: ModelQuery,
    readonly keep: (rows: readonly Row[]) => Promise<readonly Row[]>,
  ) {}

  [Symbol.asyncIterator](): AsyncIterator<unknown> {
    return inBatches(this.query, (rows) => this.keep(rows as Row[]))[Symbol.asyncIterator]();
  }
}

/** Shows a query's rows some at a time, so that an export needs few statements and little memory. */
export async function* inBatches(rows: AsyncIterable<unknown>, show: Show): AsyncIterable<unknown> {
  const batch: unknown[] = [];
  for await (const row of rows) {
    if (batch.push(row) === BATCH_SIZE) yield* await show(batch.splice(0));
  }
  yield* await show(batch);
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
