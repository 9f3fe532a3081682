// The copy of a JSON value that a patch works on.
import { getOwn, isRecord, setOwn, type Fields } from '../../util/values.js';

/**
 * A draft remembers what it was copied from, so that what the caller could not see of that value
 * can be kept. A member that a patch removes stays in it as `undefined`.
 */
const origins = new WeakMap<object, unknown>();

function copyWith(value: unknown, note?: (copy: object, origin: unknown) => void): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const copy = Array.isArray(value)
    ? value.map((item) => copyWith(item, note))
    : Object.fromEntries(membersOf(value).map(([name, each]) => [name, copyWith(each, note)]));
  note?.(copy, value);
  return copy;
}

export const membersOf = (object: object): [string, unknown][] =>
  Object.entries(object).filter(([, member]) => member !== undefined);

export const draftOf = (value: unknown): unknown =>
  copyWith(value, (copy, origin) => origins.set(copy, origin));

/** A copy without the removed members, and with no origin. */
export const plainCopyOf = (value: unknown): unknown => copyWith(value);

export const originOf = (draft: unknown): unknown => origins.get(draft as object);

export const isRemoved = (draft: Fields, name: string): boolean =>
  Object.hasOwn(draft, name) && draft[name] === undefined;

/** Equality as RFC 6902 defines it: the order of an object's members does not count. */
export function isSame(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => isSame(item, b[index]));
  }
  if (!isRecord(a) || !isRecord(b)) return a === b;
  const members = membersOf(a);
  return (
    members.length === membersOf(b).length &&
    members.every(([name, member]) => isSame(member, getOwn(b, name)))
  );
}

/** About the length of a value as JSON, or Infinity if it nests deeper than `depth`. */
export function sizeOf(value: unknown, depth: number): number {
  if (typeof value === 'string') return value.length + 2;
  if (typeof value !== 'object' || value === null) return 1;
  if (depth <= 0) return Infinity;
  const parts: unknown[] = Array.isArray(value) ? value : membersOf(value).flat();
  return parts.reduce<number>((sum, part) => sum + sizeOf(part, depth - 1) + 1, 1);
}

/** Applies a JSON Merge Patch (RFC 7396) to a draft, and gives the result. */
export function mergeInto(draft: unknown, patch: unknown): unknown {
  if (!isRecord(patch)) return plainCopyOf(patch);
  const target = isRecord(draft) ? draft : {};
  for (const [name, value] of Object.entries(patch)) {
    setOwn(target, name, value === null ? undefined : mergeInto(getOwn(target, name), value));
  }
  return target;
}
