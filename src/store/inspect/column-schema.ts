// Maps a column's SQL type to a JSON Schema, and recognises columns that may hold secrets.
import { snakeCase } from '../catalog/sql-names.js';
import type { DialectName } from '../driver.js';
import type { ExistingColumn } from '../migrations/existing.js';

export interface ColumnSchema {
  readonly type?: string;
  readonly format?: string;
  readonly maxLength?: number;
  readonly enum?: readonly string[];
  readonly readOnly?: true;
}

const TEXT = { type: 'string' };

/** The first pattern that fits the declared type wins. Undefined stands for bytes. */
const COMMON: readonly [RegExp, ColumnSchema | undefined][] = [
  [/^bool/, { type: 'boolean' }],
  [/^(timestamp|datetime)/, { type: 'string', format: 'date-time' }],
  [/^date$/, { type: 'string', format: 'date' }],
  [/^jsonb?$/, {}],
  [/^(real|float|double)/, { type: 'number' }],
  [/blob|^bytea$|^(var)?binary/, undefined],
  [/char|text|clob|^time\b/, TEXT],
];

const SCHEMAS_BY_SQL_TYPE: Record<DialectName, typeof COMMON> = {
  // SQLite keeps a decimal column's values as floating point, and takes any name for a type.
  sqlite: [
    ...COMMON,
    [/int(eger|\d|\b)/, { type: 'integer' }],
    [/^(num|dec|money)/, { type: 'number' }],
    [/^/, TEXT],
  ],
  postgres: [
    [/\[\]$/, { type: 'array', readOnly: true }],
    ...COMMON,
    [/^(smallint|integer|bigint)$/, { type: 'integer' }],
    [/^numeric/, { type: 'string', format: 'decimal' }],
    [/^uuid$/, { type: 'string', format: 'uuid' }],
    [/^interval/, { type: 'string', format: 'duration' }],
    [/^/, TEXT],
  ],
};

export function columnSchema(
  column: ExistingColumn,
  dialect: DialectName,
): ColumnSchema | undefined {
  if (column.labels) return { type: 'string', enum: column.labels };
  const [, schema] = SCHEMAS_BY_SQL_TYPE[dialect].find(([pattern]) => pattern.test(column.type))!;
  // SQLite does not hold values to a declared length.
  const length = dialect === 'postgres' && /^character.*\((\d+)\)$/.exec(column.type)?.[1];
  return length ? { ...schema, maxLength: Number(length) } : schema;
}

const SECRET =
  /passw(or)?d|passphrase|secret|(api|private|access|signing|encryption|session|auth)_?key|(^|_)(pass|pwd?|passcode|pin|\w*token|salt|hash|digest|t?otp|jwt|credential|ssn|cv[vc]|session_data|(credit_)?card_number|credit_card|(recovery|backup|reset)_code)s?(_|$)/;
const ABOUT_A_SECRET = /_(at|on|count|type|length|expires|expiry)$/;
const TABLE_OF_SECRETS = /(token|session|credential|secret|api_?key)s?$/;

export function looksSecret(
  table: string,
  column: string,
  { type, format }: ColumnSchema,
): boolean {
  if (type === 'boolean' || format === 'date' || format === 'date-time') return false;
  const name = snakeCase(column);
  if (SECRET.test(name)) return !ABOUT_A_SECRET.test(name);
  const isPayload = type !== 'integer' && /^(id|sid|key|value|data|sess|payload)$/.test(name);
  return isPayload && TABLE_OF_SECRETS.test(snakeCase(table));
}
