import { Readable } from 'node:stream';
import { setOwn } from '../../util/values.js';
import { isBytes } from '../parts.js';

/** Content that renderers send as it is. */
export const isContent = (value: unknown): boolean =>
  isBytes(value) || value instanceof Readable || value instanceof ReadableStream;

/** A value that has been cut by a schema of its own, and leaves as it is wherever it stands. */
export class Shaped {
  constructor(readonly value: unknown) {}

  toJSON(): unknown {
    return this.value;
  }
}

/** What `JSON.stringify` would write in place of a value, such as a date's text. */
export function unwrap(value: unknown): unknown {
  const toJson = (value as { toJSON?: unknown } | null | undefined)?.toJSON;
  return typeof toJson === 'function' && !isContent(value) ? toJson.call(value) : value;
}

/** A number where that loses nothing, and else the digits as text. */
export function fromBigInt(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** A copy of a value about which the schema says nothing. */
export function plain(given: unknown): unknown {
  if (typeof given === 'bigint') return fromBigInt(given);
  if (typeof given !== 'object' || given === null) return given;
  const value = unwrap(given);
  if (typeof value !== 'object' || value === null) return plain(value);
  if (Array.isArray(value)) return value.map(plain);
  if (Object.getPrototypeOf(value) !== Object.prototype && isContent(value)) return value;
  const copy: Record<string, unknown> = {};
  for (const [name, member] of Object.entries(value)) {
    if (member !== undefined && typeof member !== 'function') setOwn(copy, name, plain(member));
  }
  return copy;
}
