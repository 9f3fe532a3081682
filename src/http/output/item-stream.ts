// Wraps the streams and async iterables that actions return, so that they are closed reliably.
import { Readable } from 'node:stream';
import { isAsyncIterable } from '../formats/items.js';

const DONE = { done: true, value: undefined } as const;

const ignore = (): void => {};

export const isByteStream = (value: unknown): value is Readable =>
  value instanceof Readable && !value.readableObjectMode;

/** Keeps an error before the first read from ending the process. The reader still gets it. */
export function deferStreamErrors(body: unknown): void {
  if (body instanceof Readable) body.on('error', ignore);
}

/**
 * The items of what an action returned, each passed through `convert`. `return()` reaches the
 * action's iterator at once, where a chain of generators would wait for the next item first.
 */
export class ItemStream implements AsyncIterableIterator<unknown> {
  readonly #iterator: AsyncIterator<unknown>;
  readonly #convert: (item: unknown, index: number) => unknown;
  #count = 0;
  #closed = false;

  constructor(iterable: AsyncIterable<unknown>, convert = (item: unknown, _index: number) => item) {
    this.#iterator = iteratorOf(iterable);
    this.#convert = convert;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<unknown>> {
    if (this.#closed) return DONE;
    const step = await this.#iterator.next();
    if (step.done) this.#closed = true;
    if (this.#closed) return DONE;
    try {
      return { done: false, value: this.#convert(step.value, this.#count++) };
    } catch (error) {
      this.return().catch(ignore);
      throw error;
    }
  }

  async return(): Promise<IteratorResult<unknown>> {
    if (this.#closed) return DONE;
    this.#closed = true;
    await this.#iterator.return?.();
    return DONE;
  }
}

/**
 * An iterator whose `return()` closes a stream at once. A stream's own iterator delays `return()`
 * while a read is pending, and ignores it before the first read.
 */
function iteratorOf(iterable: AsyncIterable<unknown>): AsyncIterator<unknown> {
  if (iterable instanceof ReadableStream) {
    const reader = iterable.getReader();
    return { next: () => reader.read(), return: () => reader.cancel().then(() => DONE) };
  }
  const iterator = iterable[Symbol.asyncIterator]();
  if (!(iterable instanceof Readable)) return iterator;
  deferStreamErrors(iterable);
  return {
    next: () => iterator.next(),
    return: () => {
      iterable.destroy();
      return Promise.resolve(DONE);
    },
  };
}

/** Closes a body that will not be sent, so that its file or cursor does not stay open. */
export function discard(body: unknown): void {
  if (isAsyncIterable(body)) new ItemStream(body).return().catch(ignore);
}

export async function collectItems(source: AsyncIterable<unknown>): Promise<unknown[]> {
  const items = [];
  for await (const item of source) items.push(item);
  return items;
}

const PREVIEW_ITEMS = 100;
const PREVIEW_MILLISECONDS = 1000;

/** The first items of a sequence that may never end, for the browsable API to show. */
export async function preview(source: ItemStream): Promise<unknown[]> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<typeof DONE>((resolve) => {
    timer = setTimeout(resolve, PREVIEW_MILLISECONDS, DONE);
  });
  const items = [];
  try {
    while (items.length < PREVIEW_ITEMS) {
      const step = await Promise.race([source.next(), late]);
      if (step.done) break;
      items.push(step.value);
    }
  } finally {
    clearTimeout(timer);
    discard(source);
  }
  return items;
}
