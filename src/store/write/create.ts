import type { Row } from '../../document/register.js';
import type { Values } from '../database.js';
import { ConstraintError } from '../drivers/faults.js';
import { saveFile } from '../files.js';
import type { Access } from '../query/access.js';
import type { Column } from '../query/column.js';
import type { Table } from '../query/tables.js';
import { checkRelated, checkSizes, requireInScope, throwFaults } from './checks.js';
import { Draft } from './draft.js';
import { setDraftMembers } from './members.js';
import { noteRefusal } from './refusals.js';

/** Rows in one INSERT on PostgreSQL. With few sizes, few statements are kept prepared. */
const BATCH_SIZES = [100, 10];
const MOST_VALUES = 65_535;

/** Each refusal costs statements to explain, and a client is shown only so many. */
const MOST_REFUSALS = 100;

/** Never lets the sequence fall back, and so never reuses a key. */
const ADVANCE_SEQUENCE = `SELECT setval(sequence, given) FROM (
  SELECT pg_get_serial_sequence(?, ?)::regclass AS sequence, ?::bigint AS given) s
  WHERE given > coalesce(pg_sequence_last_value(sequence), 0)`;

function columnsOf({ table, columns }: Draft): Column[] {
  return table.columns.filter((column) => columns.has(column));
}

/** Inserts drafts that have the same columns. */
async function insert(access: Access, drafts: readonly Draft[]): Promise<Row[]> {
  const { table } = drafts[0]!;
  const columns = columnsOf(drafts[0]!);
  const marks = `(${columns.map(() => '?').join(', ')})`;
  const names = columns.map(({ quoted }) => quoted).join(', ');
  const rows =
    columns.length > 0
      ? `(${names}) VALUES ${drafts.map(() => marks).join(', ')}`
      : 'DEFAULT VALUES';
  const reader = table.reader();
  const stored = await access.write(
    `INSERT INTO ${table.quoted} ${rows} RETURNING ${reader.returned}`,
    drafts.flatMap((draft) => columns.map((column) => draft.columns.get(column))),
  );
  const created = stored.map(reader.read);
  const { key } = table;
  // SQLite's counter passes a key that was given; PostgreSQL's must be told to.
  const counts = table.model.keySource === 'serial' && access.tables.dialect === 'postgres';
  if (counts && columns.includes(key)) {
    const greatest = Math.max(...created.map((row) => key.of(row) as number));
    await access.write(ADVANCE_SEQUENCE, [table.quoted, key.field.column, greatest]);
  }
  return created;
}

/** The drafts from `start` on that can share a statement. SQLite has no trips to save. */
function batchAt(access: Access, drafts: readonly Draft[], start: number): Draft[] {
  const first = drafts[start]!;
  const columns = [...first.columns.keys()];
  const alike = (draft: Draft): boolean =>
    draft.columns.size === columns.length && columns.every((column) => draft.columns.has(column));
  if (access.tables.dialect === 'sqlite' || columns.length === 0) return [first];
  for (const size of BATCH_SIZES) {
    const batch = drafts.slice(start, start + size);
    if (batch.length === size && size * columns.length <= MOST_VALUES && batch.every(alike)) {
      return batch;
    }
  }
  return [first];
}

async function insertAll(access: Access, drafts: readonly Draft[]): Promise<Row[]> {
  const rows: Row[] = [];
  let refusals = 0;
  let singlyUntil = 0;
  for (let start = 0; start < drafts.length && refusals < MOST_REFUSALS;) {
    const batch = start < singlyUntil ? [drafts[start]!] : batchAt(access, drafts, start);
    try {
      rows.push(...(await insert(access, batch)));
    } catch (error) {
      // Only going one by one tells which row of a batch was refused.
      if (batch.length > 1 && error instanceof ConstraintError) {
        singlyUntil = start + batch.length;
        continue;
      }
      await noteRefusal(access, batch[0]!, error);
      refusals++;
    }
    start += batch.length;
  }
  throwFaults(drafts);
  return rows;
}

async function saveDrafts(access: Access, table: Table, drafts: readonly Draft[]): Promise<Row[]> {
  await checkRelated(access, drafts);
  throwFaults(drafts);
  for (const draft of drafts) {
    for (const [column, upload] of draft.uploads) {
      draft.columns.set(column, column.encode(await saveFile(access, upload)));
    }
  }
  const rows = await insertAll(access, drafts);
  for (const [index, draft] of drafts.entries()) {
    if (draft.members.size > 0) await setDraftMembers(access, draft, rows[index]!);
  }
  await requireInScope(access, table, rows);
  return rows;
}

/** `listed` puts each row's index at the start of its faults' pointers. */
export async function createRows(
  access: Access,
  table: Table,
  list: readonly Values[],
  listed: boolean,
): Promise<Row[]> {
  if (!table.model.key) throw new Error(`${table.model.name} has no key, so it cannot be written.`);
  const drafts = list.map((values, index) => new Draft(table, values, listed ? `/${index}` : ''));
  const [first] = drafts;
  if (!first) return [];
  const now = new Date();
  for (const draft of drafts) draft.complete(access, now);
  checkSizes(drafts);
  // Hashing is slow, so it is done before the database is asked for its lock, and never in vain.
  if (drafts.every(({ faults }) => faults.length === 0)) {
    for (const draft of drafts) await draft.hashPasswords(access);
  }
  const isOneStatement =
    drafts.length === 1 &&
    first.uploads.size + first.members.size === 0 &&
    access.scope(table.model) === true;
  if (isOneStatement) return saveDrafts(access, table, drafts);
  return access.atomically((inner) => saveDrafts(inner, table, drafts));
}
