// Reads and advances the counters behind serial keys.
import type { Connection, DialectName } from '../driver.js';
import { isSerial } from '../migrations/ddl.js';
import type { TableLayout } from '../migrations/table-layout.js';
import { quote } from '../sql.js';

export const hasSequence = (table: TableLayout): boolean =>
  table.columns.some((column) => isSerial(table, column));

const SEQUENCE = 'pg_get_serial_sequence($1, $2)';

/** The highest key that the table has or once had. */
export async function lastKey(
  db: Connection,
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
