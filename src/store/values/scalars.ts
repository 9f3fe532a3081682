import { UnfitValue } from './unfit.js';

const UNSTORABLE = 'Must not hold a NUL character or half of a surrogate pair.';

export function isStorable(text: string): boolean {
  return !text.includes('\0') && !/\p{Surrogate}/u.test(text);
}

export function toText(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  if (typeof value !== 'string') throw new UnfitValue('Must be a string.');
  if (!isStorable(value)) throw new UnfitValue(UNSTORABLE);
  return value;
}

export function toNumber(value: unknown): number {
  const isNumeral = typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value);
  const number = isNumeral || typeof value === 'bigint' ? Number(value) : value;
  if (!Number.isFinite(number)) throw new UnfitValue('Must be a finite number.');
  // SQLite drops the sign of zero.
  return (number as number) + 0;
}

export function toInteger(value: unknown): number {
  const number = toNumber(value);
  if (Number.isSafeInteger(number)) return number;
  const most = Number.MAX_SAFE_INTEGER;
  if (number > most) throw new UnfitValue(`Must be ${most} or less.`, 'max_value');
  if (number < -most) throw new UnfitValue(`Must be ${-most} or more.`, 'min_value');
  throw new UnfitValue('Must be an integer.');
}

export function toBoolean(value: unknown): boolean {
  if (typeof value !== 'boolean') throw new UnfitValue('Must be true or false.');
  return value;
}

export function toUuid(value: unknown): string {
  const pattern = /^(?:urn:uuid:)?([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/i;
  const uuid = typeof value === 'string' ? pattern.exec(value)?.[1] : undefined;
  if (uuid === undefined) throw new UnfitValue('Must be a UUID.');
  return uuid.toLowerCase();
}

export function toJson(value: unknown): string {
  const json = JSON.stringify(value, (key, item: unknown) => {
    if (!isStorable(key) || (typeof item === 'string' && !isStorable(item))) {
      throw new UnfitValue(UNSTORABLE);
    }
    if (item instanceof Blob) throw new UnfitValue('Must not hold a file.');
    return typeof item === 'number' ? toNumber(item) : item;
  }) as string | undefined;
  if (json === undefined) throw new UnfitValue('Must be a JSON value.');
  return json;
}
