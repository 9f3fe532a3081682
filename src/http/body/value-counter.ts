// Bounds the values in one body. Three bytes of text, such as `{},`, can become 64 bytes of heap.
import { ApiError } from '../errors.js';
import { payloadTooLarge } from './body-errors.js';

/** Every parser counts into one of these as it reads, before it makes the values. */
export class ValueCounter {
  #count = 0;

  constructor(private readonly limit: number) {}

  /** Throws a 413 past the limit, and goes on doing so until `reset`. */
  add(values: number): void {
    if ((this.#count += values) <= this.limit) return;
    throw payloadTooLarge(`The body holds more than ${this.limit} values.`);
  }

  reset(): void {
    this.#count = 0;
  }

  /** Splits a text and counts the pieces, without making more of them than may be. */
  split(text: string, delimiter: string | RegExp): string[] {
    const pieces = text.split(delimiter, Math.min(this.limit + 1, text.length + 1));
    this.add(pieces.length);
    return pieces;
  }
}

/** A refusal for size is about the whole body, so it is not reworded as a fault of one part. */
export const isTooLarge = (error: unknown): boolean =>
  error instanceof ApiError && error.status === 413;
