// Turns what an action returns (dates, bigints, class instances) into plain JSON values.
import { Readable } from 'node:stream';
import { setOwn } from '../../util/values.js';
import { isBinaryValue } from '../parts.js';

/** Bytes or a stream, which renderers send unchanged. */
export const isContent = (value: unknown): boolean =>
  isBinaryValue(value) || value instanceof Readable || value instanceof ReadableStream;

/** Wraps a value that its own schema has already shaped, so that outer shapers leave it alone. */
export class Shaped {
  constructor(readonly value: unknown) {}

  toJSON(): unknown {
    return this.value;
  }
}

/** What `JSON.stringify` would write in place of a value, such as a date's text. */
export function applyToJson(value: unknown): unknown {
  const toJson = (value as { toJSON?: unknown } | null | undefined)?.toJSON;
  return typeof toJson === 'function' && !isContent(value) ? toJson.call(value) : value;
}

/** A number where that loses nothing, and else the digits as text. */
export function fromBigInt(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** A copy of a value about which the schema says nothing. */
export function plainCopy(given: unknown): unknown {
  if (typeof given === 'bigint') return fromBigInt(given);
  if (typeof given !== 'object' || given === null) return given;
  const value = applyToJson(given);
  if (typeof value !== 'object' || value === null) return plainCopy(value);
  if (Array.isArray(value)) return value.map(plainCopy);
  if (Object.getPrototypeOf(value) !== Object.prototype && isContent(value)) return value;
  const copy: Record<string, unknown> = {};
  for (const [name, member] of Object.entries(value)) {
    if (member !== undefined && typeof member !== 'function') setOwn(copy, name, plainCopy(member));
  }
  return copy;
}
