// Converts a value to another column type, for migrations and for `specset load`.
import { isDeepStrictEqual } from 'node:util';
import type { ValueType } from '../model.js';
import { decimalKey, toDecimal } from '../values/decimal.js';
import { InvalidValueError } from '../values/invalid-value-error.js';
import { toInteger, toNumber, toUuid } from '../values/scalar-encoders.js';
import { toInstant } from '../values/time.js';

const TIME = /^([01]\d|2[0-3]):[0-5]\d(:([0-5]\d|60)(\.\d+)?)?(z|[+-]\d\d(:?\d\d)?)?$/i;
const DURATION = /^-?P[\dYMWDTHS.,]+$/;

function refuse(expected: string): never {
  throw new InvalidValueError(`Must be ${expected}.`);
}

const matches = (value: unknown, pattern: RegExp): boolean =>
  typeof value !== 'object' && pattern.test(`${value as string}`);

const numeric = (value: unknown): unknown => (typeof value === 'boolean' ? Number(value) : value);

const CONVERTERS: Record<ValueType, (value: unknown) => unknown> = {
  string: (value) => (typeof value === 'string' ? value : JSON.stringify(value)),
  integer: (value) => toInteger(numeric(value)),
  number: (value) => toNumber(numeric(value)),
  boolean: (value) =>
    matches(value, /^(true|t|1)$/i) ||
    (!matches(value, /^(false|f|0)$/i) && refuse('true or false')),
  date: (value) =>
    /^(.*)T00:00:00\.000Z$/.exec(toInstant(value))?.[1] ?? refuse('a date with no time'),
  'date-time': toInstant,
  time: (value) => (matches(value, TIME) ? value : refuse('a time such as 14:30:00Z')),
  duration: (value) => (matches(value, DURATION) ? value : refuse('a duration such as PT90M')),
  uuid: toUuid,
  decimal: toDecimal,
  json: (value) => value,
  file: () => refuse('a stored file'),
  password: () => refuse("a password's hash"),
};

/** Reads a value as another type. Throws `InvalidValueError` if it means nothing in that type. */
export function convertValue(value: unknown, type: ValueType): unknown {
  return CONVERTERS[type](typeof value === 'string' && isTrimmed(type) ? value.trim() : value);
}

const isTrimmed = (type: ValueType): boolean => type !== 'string' && type !== 'json';

/** Leaves out the zeros after a point that say nothing: `9.50` is `9.5`, and `:00.000Z` is `:00Z`. */
function essenceOf(value: unknown, type: ValueType): unknown {
  if (type === 'decimal') return decimalKey(value as string);
  if (typeof value !== 'string') return value;
  return value.replace(/^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.0+|(\.\d*[1-9])0*)Z$/, '$1$2Z');
}

/** Converts a value only if converting it back gives the same value, so that nothing is lost. */
export function convertExactly(value: unknown, from: ValueType, to: ValueType): unknown {
  const converted = convertValue(value, to);
  const back = convertValue(converted, from);
  const mayPad = from === 'decimal' || to === 'date-time';
  const isSame = mayPad
    ? essenceOf(back, from) === essenceOf(value, from)
    : isDeepStrictEqual(back, value);
  return isSame ? converted : refuse(`the same as ${to}`);
}

const PREVIEW_LENGTH = 60;

/** A value as JSON, shortened for a message. */
export function previewValue(value: unknown): string {
  const text = JSON.stringify(value);
  return text.length > PREVIEW_LENGTH ? `${text.slice(0, PREVIEW_LENGTH)}...` : text;
}
