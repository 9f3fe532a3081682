import type { Awaitable } from './values.js';

/** Maps items one after the other, and makes a promise only if one of the steps does. */
export function mapSequentially<Item, Result>(
  items: readonly Item[],
  step: (item: Item) => Awaitable<Result>,
  results: Result[] = [],
): Awaitable<Result[]> {
  while (results.length < items.length) {
    const result = step(items[results.length]!);
    if (result instanceof Promise) return finish(result, items, step, results);
    results.push(result);
  }
  return results;
}

async function finish<Item, Result>(
  pending: Promise<Result>,
  items: readonly Item[],
  step: (item: Item) => Awaitable<Result>,
  results: Result[],
): Promise<Result[]> {
  results.push(await pending);
  while (results.length < items.length) results.push(await step(items[results.length]!));
  return results;
}
