// Reads a whole table in batches, for dumps and migrations.
import type { Connection, DialectName } from './driver.js';
import { placeholder, quote } from './sql.js';

const BATCH_ROWS = 500;

/**
 * Every row of a table, a batch at a time, in the order of `key`, whose columns must be among
 * `columns`. Each batch starts after the last key, so the last costs as much as the first.
 */
export async function* scanRows(
  db: Connection,
  dialect: DialectName,
  table: string,
  columns: readonly string[],
  key: readonly string[],
  batchRows = BATCH_ROWS,
): AsyncGenerator<unknown[][]> {
  const select = `SELECT ${columns.map(quote).join(', ')} FROM ${quote(table)}`;
  const sorted = key.map(quote).join(', ');
  const order = `ORDER BY ${sorted} LIMIT ${batchRows}`;
  const after = key.map((_, index) => placeholder(dialect, index + 1)).join(', ');
  let rows = await db.run(`${select} ${order}`);
  while (rows.length > 0) {
    yield rows;
    if (rows.length < batchRows) return;
    const last = key.map((name) => rows.at(-1)![columns.indexOf(name)]);
    rows = await db.run(`${select} WHERE (${sorted}) > (${after}) ${order}`, last);
  }
}

/** Larger than `BATCH_ROWS`, because SQLite steps over all earlier rows again for each batch. */
const UNKEYED_BATCH_ROWS = 5000;

/** Every row of a table or view that has no key to go by. `db` must be a snapshot. */
export async function* scanUnkeyed(
  db: Connection,
  dialect: DialectName,
  table: string,
  columns: readonly string[],
): AsyncGenerator<unknown[][]> {
  const select = `SELECT ${columns.map(quote).join(', ')} FROM ${quote(table)}`;
  const cursor = dialect === 'postgres';
  if (cursor) await db.run(`DECLARE specset_scan NO SCROLL CURSOR FOR ${select}`);
  for (let offset = 0; ; offset += UNKEYED_BATCH_ROWS) {
    const rows = cursor
      ? await db.run(`FETCH ${UNKEYED_BATCH_ROWS} FROM specset_scan`)
      : await db.run(`${select} LIMIT ${UNKEYED_BATCH_ROWS} OFFSET ?`, [offset]);
    if (rows.length === 0) break;
    yield rows;
  }
  if (cursor) await db.run('CLOSE specset_scan');
}
