// How each type of value is written to, read from and compared in SQLite and PostgreSQL.
import type { DialectName } from './driver.js';
import type { ColumnField, StoredField, ValueType } from './model.js';
import { decimalKey, decimalKeySql, toDecimal } from './values/decimal.js';
import { int64Key, int64KeySql, toInt64 } from './values/int64.js';
import {
  toBoolean,
  toInteger,
  toJson,
  toNumber,
  toText,
  toUuid,
} from './values/scalar-encoders.js';
import {
  exactInstantKey,
  exactInstantKeySql,
  readExactInstant,
  readInstant,
  readInstantSql,
  toDate,
  toExactInstant,
  toInstant,
} from './values/time.js';

/** How one type of value is stored in one kind of database. Null never passes through a codec. */
export interface Codec {
  readonly sqlType: string;
  /** Gives what the driver takes, or throws `InvalidValueError`. A password arrives hashed. */
  readonly encode: (value: unknown) => unknown;
  readonly decode: (stored: unknown) => unknown;
  /** The expression by which a column is read. */
  readonly readable: (column: string) => string;
  /** The expression by which a column is compared, sorted and indexed. */
  readonly comparable: (column: string) => string;
  /** Turns an encoded value into what `comparable` gives for it. */
  readonly operand: (encoded: unknown) => unknown;
  /** How values are sorted and bounded, where that differs from how they are told apart. */
  readonly order?: Pick<Codec, 'comparable' | 'operand'>;
}

/** The identity function. Callers compare a codec's step with it, to skip calls that do nothing. */
export const unchanged = <Value>(value: Value): Value => value;

function codec(sqlType: string, encode: Codec['encode'], rest: Partial<Codec> = {}): Codec {
  const steps = {
    decode: unchanged,
    readable: unchanged,
    comparable: unchanged,
    operand: unchanged,
  };
  return { sqlType, encode, ...steps, ...rest };
}

const decodeJson = (stored: unknown): unknown => JSON.parse(stored as string);

const sqliteText = codec('TEXT', toText);
const sqliteJson = codec('TEXT', toJson, { decode: decodeJson });
// "C" sorts by code point, as SQLite does, whatever the server's locale.
const postgresText = codec('text COLLATE "C"', toText);

const CODECS: Record<DialectName, Record<ValueType, Codec>> = {
  sqlite: {
    string: sqliteText,
    time: sqliteText,
    duration: sqliteText,
    password: sqliteText,
    integer: codec('INTEGER', toInteger),
    number: codec('REAL', toNumber),
    boolean: codec('INTEGER', (value) => Number(toBoolean(value)), { decode: Boolean }),
    date: codec('TEXT', toDate),
    'date-time': codec('TEXT', toInstant),
    uuid: codec('TEXT', toUuid),
    decimal: codec('TEXT', toDecimal, {
      comparable: decimalKeySql,
      operand: (encoded) => decimalKey(encoded as string),
    }),
    json: sqliteJson,
    file: sqliteJson,
  },
  postgres: {
    string: postgresText,
    time: postgresText,
    duration: postgresText,
    password: postgresText,
    integer: codec('bigint', toInteger),
    number: codec('double precision', toNumber),
    boolean: codec('boolean', toBoolean),
    date: codec('date', toDate),
    'date-time': codec('timestamptz', toInstant, {
      // Only a handler's own SQL can have stored microseconds.
      decode: (stored) => ((stored as string).length === 24 ? stored : readInstant(stored)),
    }),
    uuid: codec('uuid', toUuid),
    decimal: codec('numeric', toDecimal),
    // jsonb would reorder the keys.
    json: codec('json', toJson, {
      decode: decodeJson,
      comparable: (column) => `(${column}::text COLLATE "C")`,
    }),
    file: { ...postgresText, encode: toJson, decode: decodeJson },
  },
};

export function codecOf(type: ValueType, dialect: DialectName): Codec {
  return CODECS[dialect][type];
}

/** The field whose type a column has: itself or, for a relation, the key that it points to. */
export function valueFieldOf(field: StoredField): ColumnField {
  return field.kind === 'key' ? field.target.key! : field;
}

/** The type of a field's column. A list of files is kept as any other list is. */
export const storedTypeOf = ({ type, many }: ColumnField): ValueType => (many ? 'json' : type);

/** Wraps `read` so that a value which it rejects is returned as stored. Bytes become base64. */
function leniently(read: (stored: unknown) => unknown): Codec['decode'] {
  return (stored) => {
    if (stored instanceof Buffer) return stored.toString('base64');
    try {
      return read(stored);
    } catch {
      return stored;
    }
  };
}

const readText = leniently((stored) =>
  typeof stored === 'string' ? stored : JSON.stringify(stored),
);

const readJson = leniently((stored) => (typeof stored === 'string' ? decodeJson(stored) : stored));

function readBoolean(stored: unknown): unknown {
  const text = String(stored);
  if (/^(1|t|true|y|yes)$/i.test(text)) return true;
  return /^(0|f|false|n|no)$/i.test(text) ? false : stored;
}

const LENIENT_READERS: Partial<Record<ValueType, Codec['decode']>> = {
  integer: leniently(toInteger),
  number: leniently(toNumber),
  boolean: leniently(readBoolean),
  date: leniently((stored) => toDate(readInstant(stored))),
  'date-time': leniently(readExactInstant),
  decimal: leniently(toDecimal),
  json: readJson,
  file: readJson,
};

const comparedAsText = { comparable: (column: string) => `${column}::text` };

const LENIENT_COMPARISONS: Record<DialectName, Partial<Record<ValueType, Partial<Codec>>>> = {
  sqlite: {
    'date-time': {
      encode: toExactInstant,
      comparable: exactInstantKeySql,
      operand: (encoded) => exactInstantKey(encoded as string),
    },
    date: { comparable: (column) => `substr(${readInstantSql(column)}, 1, 10)` },
    decimal: { comparable: (column) => `CAST(${column} AS REAL)`, operand: Number },
    uuid: { encode: toText },
  },
  postgres: {
    'date-time': { encode: toExactInstant },
    string: comparedAsText,
    time: comparedAsText,
    duration: comparedAsText,
  },
};

/** An integer beyond 2^53 is read as text, as it is from PostgreSQL. */
function unrounded(column: string): string {
  const most = Number.MAX_SAFE_INTEGER;
  return `CASE WHEN typeof(${column}) = 'integer' AND +${column} NOT BETWEEN -${most} AND ${most} THEN CAST(${column} AS text) ELSE ${column} END`;
}

/** The codec for a column that specset did not make, and that may hold anything. */
export function lenientCodecOf(type: ValueType, dialect: DialectName): Codec {
  const decode = LENIENT_READERS[type] ?? readText;
  const readable = dialect === 'sqlite' ? unrounded : unchanged;
  return { ...codecOf(type, dialect), decode, readable, ...LENIENT_COMPARISONS[dialect][type] };
}

/**
 * Makes the codec of a string column compare as 64-bit integers. Keys are still told apart as text,
 * as the database's own constraints do, so that each of them names the row that it always named.
 */
export function int64Codec(
  text: Codec,
  dialect: DialectName,
  column: 'integers' | 'keys' | 'text',
): Codec {
  if (column === 'integers') return { ...text, encode: toInt64, comparable: unchanged };
  const order: Codec['order'] = {
    comparable: (sql) => int64KeySql(text.comparable(sql), dialect),
    operand: (encoded) => int64Key(encoded as string),
  };
  return column === 'keys' ? { ...text, order } : { ...text, ...order, encode: toInt64 };
}
