import type { Row } from '../../document/register.js';
import type { StoredFile, Values } from '../database.js';
import { removeFiles, saveFile } from '../files.js';
import type { Access } from '../query/access.js';
import type { Column } from '../query/column.js';
import { bound, joined, sql } from '../query/fragment.js';
import { fetchRows, select, type Selection } from '../query/select.js';
import { checkRelated, checkSizes, keysOf, requireInScope, throwFaults } from './checks.js';
import { Draft } from './draft.js';
import { setDraftMembers } from './members.js';
import { noteRefusal } from './refusals.js';

/** Writes the columns to these rows, and gives the rows as they then are, in the same order. */
async function assign(
  access: Access,
  draft: Draft,
  columns: ReadonlyMap<Column, unknown>,
  rows: Row[],
): Promise<Row[]> {
  if (columns.size === 0) return rows;
  const { table } = draft;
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
    await noteRefusal(access, draft, error, rows);
    throwFaults([draft]);
    throw error;
  }
}

/** Each row gets its own copy of a new file, and loses the one that it had. */
async function assignWithFiles(access: Access, draft: Draft, row: Row): Promise<Row[]> {
  const columns = new Map(draft.columns);
  const replaced: StoredFile[] = [];
  for (const column of draft.table.columns) {
    if (column.type !== 'file') continue;
    const old = column.of(row) as StoredFile | null;
    const upload = draft.uploads.get(column);
    if (upload && old && (upload.source as Partial<StoredFile>).id === old.id) {
      columns.set(column, column.encode({ ...old, name: upload.name, type: upload.type }));
      continue;
    }
    if (upload) columns.set(column, column.encode(await saveFile(access, upload)));
    if (old && columns.has(column)) replaced.push(old);
  }
  await removeFiles(access, replaced);
  return assign(access, draft, columns, [row]);
}

export async function updateRows(
  outer: Access,
  selection: Selection,
  values: Values,
): Promise<Row[]> {
  const { table } = selection;
  const draft = new Draft(table, values);
  draft.touch(new Date());
  if (draft.faults.length === 0) await draft.hashPasswords(outer);

  return outer.atomically(async (access) => {
    const { list, read } = table.reader();
    const statement = select(access, { ...selection, locked: true }, list);
    const before = (await fetchRows(access, selection, statement)).map(read);
    if (before.length > 0) {
      checkSizes([draft], before);
      await checkRelated(access, [draft], before);
    }
    throwFaults([draft]);
    if (before.length === 0) return [];

    let rows: Row[] = [];
    if (draft.uploads.size > 0 || [...draft.columns.keys()].some(({ type }) => type === 'file')) {
      for (const row of before) rows.push(...(await assignWithFiles(access, draft, row)));
    } else {
      rows = await assign(access, draft, draft.columns, before);
    }
    if (draft.members.size > 0) for (const row of rows) await setDraftMembers(access, draft, row);
    await requireInScope(access, table, rows);
    return rows;
  });
}
