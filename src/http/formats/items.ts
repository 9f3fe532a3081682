// Treats arrays and async iterables alike, as a sequence of items to render.

export type Items = Iterable<unknown> | AsyncIterable<unknown>;

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value;
}

/** A list as it is, and any other value as a list of one. */
export function asItems(data: unknown): Items {
  return Array.isArray(data) || isAsyncIterable(data) ? data : [data];
}
