// Reads and advances the counters behind serial keys.
import type { Connection, DialectName } from '../driver.js';
import { isSerial } from '../migrations/ddl.js';
import type { TableLayout } from '../migrations/table-layout.js';
import type { QueryColumn } from '../query/query-column.js';
import { placeholder, quote } from '../sql.js';

export const hasSequence = (table: TableLayout): boolean =>
  table.columns.some((column) => isSerial(table, column));

const SEQUENCE = 'pg_get_serial_sequence($1, $2)';

/** The highest key that the table has or once had. */
export async function lastKey(
  db: Pick<Connection, 'run'>,
  dialect: DialectName,
  table: TableLayout,
): Promise<number> {
  const key = table.primaryKey[0]!;
  const given =
    dialect === 'sqlite'
      ? await db.run('SELECT seq FROM sqlite_sequence WHERE name = ?', [table.name])
      : await db.run(`SELECT pg_sequence_last_value(${SEQUENCE})`, [quote(table.name), key]);
  const held = await db.run(`SELECT max(${quote(key)}) FROM ${quote(table.name)}`);
  return Math.max(0, ...[...given, ...held].map(([value]) => Number(value)));
}

/** The entry of `specset_meta` that holds the last key that specset itself counted out. */
export const counterSetting = (table: string): string => `counter:${table}`;

/** Keys above this are passed over, so that a client's own key cannot use the numbers up. */
export const COUNTED_KEYS = 2n ** 62n;

/** The highest 64-bit key that the table holds, or zero. */
export async function greatestKey(
  db: Pick<Connection, 'run'>,
  dialect: DialectName,
  key: QueryColumn,
): Promise<bigint> {
  const order = key.sortableAt('t0');
  const limit = (key.codec.order ?? key.codec).operand(String(COUNTED_KEYS));
  const cast = key.placeholder.slice(1);
  const [row] = await db.run(
    `SELECT ${key.at('t0')} FROM ${quote(key.field.model.table)} t0
     WHERE ${order} < ${placeholder(dialect, 1)}${cast} ORDER BY ${order} DESC LIMIT 1`,
    [limit],
  );
  const greatest = BigInt((row?.[0] as string | undefined) ?? 0);
  return greatest > 0n ? greatest : 0n;
}

/** Makes new keys come after every old one, and after `atLeast`. */
export async function continueKeys(
  db: Connection,
  dialect: DialectName,
  table: TableLayout,
  atLeast: number,
): Promise<void> {
  const last = Math.max(atLeast, await lastKey(db, dialect, table));
  if (last === 0) return;
  if (dialect === 'postgres') {
    await db.run(`SELECT setval(${SEQUENCE}, $3)`, [quote(table.name), table.primaryKey[0], last]);
    return;
  }
  await db.run('DELETE FROM sqlite_sequence WHERE name = ?', [table.name]);
  await db.run('INSERT INTO sqlite_sequence VALUES (?, CAST(? AS INTEGER))', [table.name, last]);
}
