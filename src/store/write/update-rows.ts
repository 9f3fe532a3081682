import type { Row } from '../../document/register.js';
import { remember } from '../../util/collections.js';
import { checkAnyCase } from '../any-case.js';
import type { StoredFile, Values } from '../database.js';
import { filesIn, removeFiles, saveFiles } from '../file-storage.js';
import type { QueryColumn } from '../query/query-column.js';
import { fetchRows, selectSql, type QuerySpec } from '../query/select.js';
import { bound, joined, sql } from '../query/sql-fragment.js';
import type { StoreAccess } from '../query/store-access.js';
import { InvalidValueError } from '../values/invalid-value-error.js';
import { addConstraintFaults } from './constraint-faults.js';
import { PendingWrite } from './pending-write.js';
import { setPendingMembers } from './to-many.js';
import {
  asStored,
  checkRelated,
  checkSizes,
  keysOf,
  requireInScope,
  requireOwnKeys,
  throwFaults,
} from './write-checks.js';

/** Writes the columns to these rows, and gives the rows as they then are, in the same order. */
async function assign(
  access: StoreAccess,
  write: PendingWrite,
  columns: ReadonlyMap<QueryColumn, unknown>,
  rows: Row[],
): Promise<Row[]> {
  if (columns.size === 0) return rows;
  const { table } = write;
  const reader = table.reader();
  const keys = keysOf(table, rows);
  const changes = table.columns
    .filter((column) => columns.has(column))
    .map((column) => sql`${column.quoted} = ${bound(columns.get(column))}`);
  const { text, values } =
    sql`UPDATE ${table.quoted} AS t0 SET ${joined(changes, ', ')} WHERE ${access.tables.among(table.key, 't0', keys)} RETURNING ${reader.returned}`;
  try {
    const changed = (await access.write(text, values)).map(reader.read);
    const places = new Map(keys.map((key, index) => [key, index]));
    const placeOf = (row: Row): number => places.get(keysOf(table, [row])[0]) ?? 0;
    return changed.sort((a, b) => placeOf(a) - placeOf(b));
  } catch (error) {
    await addConstraintFaults(access, write, error, rows);
    throwFaults([write]);
    throw error;
  }
}

/** Whether the row already shows this value. What is stored may be more exact, or written otherwise. */
function holds(row: Row, column: QueryColumn, encoded: unknown): boolean {
  const shown = column.of(row);
  if (shown === undefined || shown === null) return shown === encoded;
  try {
    return column.encode(shown) === encoded;
  } catch (error) {
    if (error instanceof InvalidValueError) return false;
    throw error;
  }
}

const changesTo = (row: Row, columns: PendingWrite['columns']): Map<QueryColumn, unknown> =>
  new Map([...columns].filter(([column, encoded]) => !holds(row, column, encoded)));

/** Like `assign`, but leaves alone each value that would not change. */
async function assignChanges(
  access: StoreAccess,
  write: PendingWrite,
  rows: Row[],
): Promise<Row[]> {
  const groups = new Map<string, { columns: Map<QueryColumn, unknown>; places: number[] }>();
  rows.forEach((row, place) => {
    const columns = changesTo(row, write.columns);
    const names = JSON.stringify([...columns.keys()].map(({ name }) => name));
    remember(groups, names, () => ({ columns, places: [] })).places.push(place);
  });
  const after = [...rows];
  for (const { columns, places } of groups.values()) {
    const changed = await assign(
      access,
      write,
      columns,
      places.map((place) => rows[place]!),
    );
    places.forEach((place, index) => (after[place] = changed[index]!));
  }
  return after.filter(Boolean);
}

/** Each row gets its own copy of a new file, and loses those that it no longer has. */
async function assignWithFiles(access: StoreAccess, write: PendingWrite, row: Row): Promise<Row[]> {
  const columns = new Map(write.columns);
  const replaced: StoredFile[] = [];
  for (const column of write.table.columns) {
    if (column.type !== 'file') continue;
    const had = filesIn(column.of(row));
    const uploads = write.uploads.get(column);
    if (uploads) columns.set(column, await saveFiles(access, column, uploads, had));
    if (!columns.has(column)) continue;
    const kept = new Set(
      filesIn(uploads && column.decode(columns.get(column))).map(({ id }) => id),
    );
    replaced.push(...had.filter(({ id }) => !kept.has(id)));
  }
  await removeFiles(access, replaced);
  return assign(access, write, changesTo(row, columns), [row]);
}

export async function updateRows(
  outer: StoreAccess,
  spec: QuerySpec,
  values: Values,
): Promise<Row[]> {
  const { table } = spec;
  const write = new PendingWrite(table, values);
  write.touch(new Date());
  if (write.faults.length === 0) await write.hashPasswords(outer);

  return outer.atomically(async (access) => {
    const { list, read } = table.reader();
    const statement = selectSql(access, { ...spec, locked: true }, list);
    const before = (await fetchRows(access, spec, statement)).map(read);
    if (before.length > 0) {
      await requireOwnKeys(access, table, keysOf(table, before));
      checkSizes([write], before);
      await checkRelated(access, [write], before);
      await checkAnyCase(access, [write], before);
    }
    throwFaults([write]);
    if (before.length === 0) return [];

    let rows: Row[] = [];
    if (write.uploads.size > 0 || [...write.columns.keys()].some(({ type }) => type === 'file')) {
      for (const row of before) rows.push(...(await assignWithFiles(access, write, row)));
    } else {
      rows = await assignChanges(access, write, before);
    }
    if (write.members.size > 0) for (const row of rows) await setPendingMembers(access, write, row);
    await requireInScope(access, table, rows);
    return asStored(access, table, rows);
  });
}
