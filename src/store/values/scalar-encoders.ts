// Converts values to the form in which they are stored, or throws `InvalidValueError`.
import { pointerWhere } from '../../util/values.js';
import { InvalidValueError } from './invalid-value-error.js';

const UNSTORABLE = 'Must not hold a NUL character or half of a surrogate pair.';

export function isStorable(text: string): boolean {
  return !text.includes('\0') && !/\p{Surrogate}/u.test(text);
}

export function toText(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  if (typeof value !== 'string') throw new InvalidValueError('Must be a string.');
  if (!isStorable(value)) throw new InvalidValueError(UNSTORABLE);
  return value;
}

export function toNumber(value: unknown): number {
  const isNumeral = typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value);
  const number = isNumeral || typeof value === 'bigint' ? Number(value) : value;
  if (!Number.isFinite(number)) throw new InvalidValueError('Must be a finite number.');
  // SQLite drops the sign of zero.
  return (number as number) + 0;
}

export function toInteger(value: unknown): number {
  const number = toNumber(value);
  if (Number.isSafeInteger(number)) return number;
  const most = Number.MAX_SAFE_INTEGER;
  if (number > most) throw new InvalidValueError(`Must be ${most} or less.`, 'max_value');
  if (number < -most) throw new InvalidValueError(`Must be ${-most} or more.`, 'min_value');
  throw new InvalidValueError('Must be an integer.');
}

export function toBoolean(value: unknown): boolean {
  if (typeof value !== 'boolean') throw new InvalidValueError('Must be true or false.');
  return value;
}

export function toUuid(value: unknown): string {
  const pattern = /^(?:urn:uuid:)?([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/i;
  const uuid = typeof value === 'string' ? pattern.exec(value)?.[1] : undefined;
  if (uuid === undefined) throw new InvalidValueError('Must be a UUID.');
  return uuid.toLowerCase();
}

export function toJson(value: unknown): string {
  const json = JSON.stringify(value, (key, item: unknown) => {
    if (!isStorable(key) || (typeof item === 'string' && !isStorable(item))) {
      throw new InvalidValueError(UNSTORABLE);
    }
    if (item instanceof Blob) {
      const message = 'Must not be a file: a file cannot be stored inside a JSON value.';
      const pointer = pointerWhere(value, (part) => part === item);
      throw new InvalidValueError(message, 'invalid', pointer);
    }
    return typeof item === 'number' ? toNumber(item) : item;
  }) as string | undefined;
  if (json === undefined) throw new InvalidValueError('Must be a JSON value.');
  return json;
}
