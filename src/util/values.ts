// Small helpers for plain values: own keys, JSON Pointers, and results that may be promises.
import { replaceCharacter } from './text.js';

export type Awaitable<Value> = Value | Promise<Value>;

export type Fields = Record<string, unknown>;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

const INDEX_TOO_HIGH_FOR_A_LIST = 2 ** 30;

/** Whether V8 would give an object room for every index below this name: 12 KB for "999". */
export const isWastefulKey = (key: string): boolean =>
  key.length <= 4 && key.charCodeAt(0) <= 0x39 && /^\d\d+$/.test(key);

/** Makes V8 keep an object's numeric keys in a table, whose size goes by their count. */
export function keepSparse(target: Record<number, unknown>): void {
  if (INDEX_TOO_HIGH_FOR_A_LIST in target) return;
  target[INDEX_TOO_HIGH_FOR_A_LIST] = undefined;
  delete target[INDEX_TOO_HIGH_FOR_A_LIST];
}

/** Assigns an own property, also where plain assignment would change the prototype. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') {
    if (isWastefulKey(key) && !Array.isArray(target) && !(key in target)) keepSparse(target);
    target[key] = value;
  } else {
    Object.defineProperty(target, key, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
  }
}

export function getOwn(source: object, key: string): unknown {
  return Object.hasOwn(source, key) ? (source as Record<string, unknown>)[key] : undefined;
}

/** An own member of a value that may not be an object. */
export const memberOf = (value: unknown, key: string): unknown =>
  isRecord(value) ? getOwn(value, key) : undefined;

/** The member that the keys lead to, through objects only. */
export const memberAt = (value: unknown, keys: readonly string[]): unknown =>
  keys.reduce(memberOf, value);

/** One step of a JSON Pointer, with its leading slash. */
export function pointerStep(key: string | number): string {
  return `/${replaceCharacter(replaceCharacter(String(key), '~', '~0'), '/', '~1')}`;
}

/** The key that one step of a JSON Pointer, without its slash, stands for. */
export function pointerKey(step: string): string {
  return step.includes('~') ? step.replaceAll('~1', '/').replaceAll('~0', '~') : step;
}

/** The JSON Pointer of the first part of a value that passes a test. */
export function pointerWhere(value: unknown, test: (part: unknown) => boolean): string | undefined {
  if (test(value)) return '';
  if (typeof value !== 'object' || value === null) return undefined;
  for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    const rest = pointerWhere((value as Fields)[key], test);
    if (rest !== undefined) return pointerStep(key) + rest;
  }
  return undefined;
}

/** Runs `make` on the first call and keeps its result. */
export function once<Value>(make: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => (made ??= { value: make() }).value;
}

/** Continues at once with a plain value, so that work that need not wait costs no promise. */
export function andThen<In, Out>(
  value: Awaitable<In>,
  next: (value: In) => Awaitable<Out>,
): Awaitable<Out> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
