// The items of an array are stored as they were written. Those with a format are compared by a key,
// so that `"10"` is more than `"9"` and `"007"` equals `"7"`, as in a column of that format.
import type { DialectName } from '../driver.js';
import { decimalKey, toDecimal } from './decimal.js';
import { int64Key, int64KeySql, toInt64 } from './int64.js';
import { InvalidValueError } from './invalid-value-error.js';
import { toUuid } from './scalar-encoders.js';
import { toDate, toInstant } from './time.js';

interface ItemKey {
  /** Throws `InvalidValueError`. Values that are equal give the same text. */
  readonly of: (value: unknown, dialect: DialectName) => string;
  /** The same in PostgreSQL, for text. It gives null, and never an error, for any other text. */
  readonly postgres: (text: string) => string;
}

const DATE = '([0-9]{4})-(0[1-9]|1[0-2])-([0-9]{2})';
const CLOCK = '([0-9]{2}):([0-9]{2}):([0-9]{2}(\\.[0-9]{1,3}){0,1})[0-9]*';
const ZONE = '(z|([+-])([0-9]{2}):{0,1}([0-9]{2}){0,1}){0,1}';

/** A cast would throw for an offset beyond 15 hours, and for a date that does not exist. */
function instantSql(text: string): string {
  const local = `make_date(m[1]::int, m[2]::int, 1) + make_interval(0, 0, 0, m[3]::int - 1, m[4]::int, m[5]::int, m[6]::float8)`;
  const offset = `make_interval(hours => coalesce((m[9] || m[10])::int, 0), mins => coalesce((m[9] || m[11])::int, 0))`;
  const parts = `regexp_match(${text}, '^${DATE}[t ]${CLOCK}${ZONE}$', 'i') m`;
  return `((SELECT to_char(${local} - ${offset}, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') FROM ${parts} WHERE m[1] <> '0000') COLLATE "C")`;
}

const withoutTrailingZeros = (decimal: string): string =>
  decimal.includes('.') ? decimal.replace(/\.?(?<!0)0+$/, '') : decimal;

export const ITEM_KEYS: ReadonlyMap<string, ItemKey> = new Map<string, ItemKey>([
  ['date', { of: toDate, postgres: (text) => text }],
  ['date-time', { of: toInstant, postgres: instantSql }],
  ['uuid', { of: toUuid, postgres: (text) => `replace(lower(${text}), 'urn:uuid:', '')` }],
  [
    'int64',
    {
      of: (value) => int64Key(toInt64(value)),
      postgres: (text) =>
        `(CASE WHEN ${text} ~ '^-{0,1}[0-9]{1,19}$' THEN ${int64KeySql(text, 'postgres')} END)`,
    },
  ],
  [
    'decimal',
    {
      of: (value, dialect) =>
        (dialect === 'sqlite' ? decimalKey : withoutTrailingZeros)(toDecimal(value)),
      postgres: (text) =>
        `CASE WHEN ${text} ~ '^[+-]{0,1}([0-9]+|[0-9]*[.][0-9]+)$' AND length(${text}) <= 16383 THEN ${text}::numeric END`,
    },
  ],
]);

/** Null for a value that the format does not admit. SQLite calls this as `item_key`. */
export function itemKey(format: string, value: unknown, dialect: DialectName): string | null {
  try {
    return ITEM_KEYS.get(format)!.of(value, dialect);
  } catch (error) {
    if (error instanceof InvalidValueError) return null;
    throw error;
  }
}

export const itemKeySql = (format: string, text: string, dialect: DialectName): string =>
  dialect === 'sqlite' ? `item_key('${format}', ${text})` : ITEM_KEYS.get(format)!.postgres(text);
