// 64-bit integers that are written as strings. specset's own tables keep them as text.
import type { DialectName } from '../driver.js';
import { InvalidValueError } from './invalid-value-error.js';

export const MAX_INT64 = 2n ** 63n - 1n;
const MIN_INT64 = -MAX_INT64 - 1n;

/** The digits of the number, with no leading zeros. */
export function toInt64(value: unknown): string {
  const isExact = ['string', 'bigint'].includes(typeof value) || Number.isSafeInteger(value);
  if (!isExact || !/^-?\d{1,40}$/.test(String(value))) {
    throw new InvalidValueError('Must be a 64-bit integer.');
  }
  const number = BigInt(value as string);
  if (number > MAX_INT64) throw new InvalidValueError(`Must be ${MAX_INT64} or less.`, 'max_value');
  if (number < MIN_INT64) throw new InvalidValueError(`Must be ${MIN_INT64} or more.`, 'min_value');
  return String(number);
}

/** The text of a key, which keeps its leading zeros: it is matched as it is written. */
export function toInt64Key(value: unknown): string {
  const digits = toInt64(value);
  return typeof value === 'string' ? value : digits;
}

/**
 * Text that sorts as the numbers do. A column may also hold other text, such as the UUIDs that an
 * earlier version made as keys, and that sorts last. Only built-in functions are used, so any tool
 * can write to a table that is indexed by it.
 */
export function int64KeySql(column: string, dialect: DialectName): string {
  const isSqlite = dialect === 'sqlite';
  const isNumeral = isSqlite
    ? `${column} GLOB '[-0-9]*' AND ${column} <> '-' AND substr(${column}, 2) NOT GLOB '*[^0-9]*' AND length(ltrim(${column}, '-')) <= 19`
    : `${column} ~ '^-{0,1}[0-9]{1,19}$'`;
  const number = `CAST(${column} AS ${isSqlite ? 'INTEGER' : 'numeric'})`;
  const padded = (value: string): string =>
    isSqlite ? `printf('%019d', ${value})` : `lpad((${value})::text, 19, '0')`;
  const signed = `CASE WHEN ${number} < 0 THEN '-' || ${padded(`${number} + ${MAX_INT64} + 1`)} ELSE ${padded(number)} END`;
  const key = `CASE WHEN ${isNumeral} THEN ${signed} ELSE '~' || ${column} END`;
  return isSqlite ? `(${key})` : `((${key}) COLLATE "C")`;
}

/** What `int64KeySql` gives for this text. */
export function int64Key(text: string): string {
  if (!/^-?\d{1,19}$/.test(text)) return `~${text}`;
  const number = BigInt(text);
  const padded = (value: bigint): string => String(value).padStart(19, '0');
  return number < 0n ? `-${padded(number - MIN_INT64)}` : padded(number);
}
