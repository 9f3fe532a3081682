import type { Row } from '../../document/register.js';
import { checkAnyCase, writesCaseless } from '../any-case.js';
import type { Values } from '../database.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { saveFiles } from '../file-storage.js';
import type { QueryColumn } from '../query/query-column.js';
import type { StoreAccess } from '../query/store-access.js';
import type { Table } from '../query/tables.js';
import { keyCounterOf } from '../values/made-values.js';
import { addConstraintFaults } from './constraint-faults.js';
import { checkInt64Keys } from './int64-keys.js';
import { makeKeys } from './new-keys.js';
import { PendingWrite } from './pending-write.js';
import { setPendingMembers } from './to-many.js';
import { asStored, checkRelated, checkSizes, requireInScope, throwFaults } from './write-checks.js';

/** Rows in one INSERT on PostgreSQL. Using only a few sizes keeps the prepared statements few. */
const BATCH_SIZES = [100, 10];
const MAX_VALUES = 65_535;

/**
 * Explaining a constraint error takes more statements, and a client is shown only so many faults.
 */
const MAX_VIOLATIONS = 100;

/** Moves the sequence forward to a given key, and never back, so that no key is reused. */
const ADVANCE_SEQUENCE = `SELECT setval(sequence, given) FROM (
  SELECT pg_get_serial_sequence(?, ?)::regclass AS sequence, ?::bigint AS given) s
  WHERE given > coalesce(pg_sequence_last_value(sequence), 0)`;

function columnsOf({ table, columns }: PendingWrite): QueryColumn[] {
  return table.columns.filter((column) => columns.has(column));
}

/** Inserts rows that have the same columns. */
async function insert(access: StoreAccess, writes: readonly PendingWrite[]): Promise<Row[]> {
  const { table } = writes[0]!;
  const columns = columnsOf(writes[0]!);
  const placeholders = `(${columns.map(() => '?').join(', ')})`;
  const names = columns.map(({ quoted }) => quoted).join(', ');
  const rows =
    columns.length > 0
      ? `(${names}) VALUES ${writes.map(() => placeholders).join(', ')}`
      : 'DEFAULT VALUES';
  const reader = table.reader();
  const stored = await access.write(
    `INSERT INTO ${table.quoted} ${rows} RETURNING ${reader.returned}`,
    writes.flatMap((write) => columns.map((column) => write.columns.get(column))),
  );
  const created = stored.map(reader.read);
  const { key } = table;
  // SQLite's counter skips past an explicit key by itself; PostgreSQL's must be advanced.
  const counts = table.model.keySource === 'serial' && access.tables.dialect === 'postgres';
  if (counts && columns.includes(key)) {
    const greatest = Math.max(...created.map((row) => key.of(row) as number));
    await access.write(ADVANCE_SEQUENCE, [table.quoted, key.field.column, greatest]);
  }
  return created;
}

/** The writes from `start` on that can share one INSERT. SQLite has no round trips to save. */
function batchAt(
  access: StoreAccess,
  writes: readonly PendingWrite[],
  start: number,
): PendingWrite[] {
  const first = writes[start]!;
  const columns = [...first.columns.keys()];
  const alike = (write: PendingWrite): boolean =>
    write.columns.size === columns.length && columns.every((column) => write.columns.has(column));
  if (access.tables.dialect === 'sqlite' || columns.length === 0) return [first];
  for (const size of BATCH_SIZES) {
    const batch = writes.slice(start, start + size);
    if (batch.length === size && size * columns.length <= MAX_VALUES && batch.every(alike)) {
      return batch;
    }
  }
  return [first];
}

async function insertAll(access: StoreAccess, writes: readonly PendingWrite[]): Promise<Row[]> {
  const rows: Row[] = [];
  let violations = 0;
  let singlyUntil = 0;
  for (let start = 0; start < writes.length && violations < MAX_VIOLATIONS;) {
    const batch = start < singlyUntil ? [writes[start]!] : batchAt(access, writes, start);
    try {
      rows.push(...(await insert(access, batch)));
    } catch (error) {
      // Only going one by one tells which row of a batch was refused.
      if (batch.length > 1 && error instanceof ConstraintError) {
        singlyUntil = start + batch.length;
        continue;
      }
      await addConstraintFaults(access, batch[0]!, error);
      violations++;
    }
    start += batch.length;
  }
  throwFaults(writes);
  return rows;
}

async function saveWrites(
  access: StoreAccess,
  table: Table,
  writes: readonly PendingWrite[],
): Promise<Row[]> {
  await makeKeys(access, table, writes);
  await checkInt64Keys(access, table, writes);
  await checkRelated(access, writes);
  await checkAnyCase(access, writes);
  throwFaults(writes);
  for (const write of writes) {
    for (const [column, uploads] of write.uploads) {
      write.columns.set(column, await saveFiles(access, column, uploads));
    }
  }
  const rows = await insertAll(access, writes);
  for (const [index, write] of writes.entries()) {
    if (write.members.size > 0) await setPendingMembers(access, write, rows[index]!);
  }
  await requireInScope(access, table, rows);
  return asStored(access, table, rows);
}

/** `listed` puts each row's index at the start of its faults' pointers. */
export async function createRows(
  access: StoreAccess,
  table: Table,
  list: readonly Values[],
  listed: boolean,
): Promise<Row[]> {
  if (!table.model.key) throw new Error(`${table.model.name} has no key, so it cannot be written.`);
  const writes = list.map(
    (values, index) => new PendingWrite(table, values, listed ? `/${index}` : ''),
  );
  const [first] = writes;
  if (!first) return [];
  const now = new Date();
  for (const write of writes) write.complete(access, now);
  checkSizes(writes);
  // Hashing is slow, so it is done before the write lock is taken, and only if there are no faults.
  if (writes.every(({ faults }) => faults.length === 0)) {
    for (const write of writes) await write.hashPasswords(access);
  }
  const isOneStatement =
    writes.length === 1 &&
    first.uploads.size + first.members.size === 0 &&
    !writesCaseless(access, first) &&
    !(first.needsKey && keyCounterOf(table.model.key)) &&
    access.scope(table.model) === true;
  if (isOneStatement) return saveWrites(access, table, writes);
  return access.atomically((inner) => saveWrites(inner, table, writes));
}
