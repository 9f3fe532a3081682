// The record, in `specset_meta`, of the tables that specset made.
import { isDeepStrictEqual } from 'node:util';
import type { Connection, DialectName } from '../driver.js';
import {
  checkFormat,
  FORMAT_SETTING,
  FORMAT_VERSION,
  LAYOUT_SETTING,
  readSetting,
  writeSetting,
} from '../meta.js';
import { findBySqlName, type ExistingTable } from './existing.js';
import { shapeOf } from './shapes.js';
import type { TableLayout, WantedTable } from './table-layout.js';
import { triggerName } from './triggers.js';

/** An earlier release records no shapes and no `content`. That is taken to be as the document says. */
function completed(record: readonly TableLayout[], wanted: readonly WantedTable[]): TableLayout[] {
  return record.map((table) => {
    if (table.shapes) return table;
    const asked = wanted.find((each) => each.table.name === table.name)?.table.columns;
    const columns = table.columns.map((column) => {
      const same = asked?.find(({ name, type }) => name === column.name && type === column.type);
      return same?.content ? { ...column, content: same.content } : column;
    });
    return { ...table, columns, shapes: [shapeOf({ ...table, columns }, record)] };
  });
}

/** The record, or undefined if specset has never been in this database. */
export async function readRecord(
  db: Connection,
  dialect: DialectName,
  existing: readonly ExistingTable[],
  wanted: readonly WantedTable[],
): Promise<TableLayout[] | undefined> {
  if (!existing.some(({ name }) => name === 'specset_meta')) return undefined;
  await checkFormat(db, dialect);
  const text = await readSetting(db, dialect, LAYOUT_SETTING);
  return text === undefined ? undefined : completed(JSON.parse(text) as TableLayout[], wanted);
}

export async function writeRecord(
  db: Connection,
  dialect: DialectName,
  record: readonly TableLayout[],
): Promise<void> {
  await writeSetting(db, dialect, FORMAT_SETTING, String(FORMAT_VERSION));
  await writeSetting(db, dialect, LAYOUT_SETTING, JSON.stringify(record));
}

/** The tables as they are recorded. */
export function toRecord(tables: readonly TableLayout[]): TableLayout[] {
  const sorted = tables.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  return JSON.parse(JSON.stringify(sorted)) as TableLayout[];
}

/** Whether two layouts ask the same of the database, whichever versions have used them. */
export const isSameTable = (one: TableLayout, other: TableLayout): boolean =>
  isDeepStrictEqual(toRecord([{ ...one, shapes: [] }]), toRecord([{ ...other, shapes: [] }]));

/** The record without what was dropped by hand or never finished, so that it is made again. */
export function pruneLayout(
  recorded: readonly TableLayout[],
  existing: readonly ExistingTable[],
  dialect: DialectName,
): TableLayout[] {
  return recorded.flatMap((table) => {
    const real = findBySqlName(existing, table.name, dialect);
    if (!real) return [];
    const columns = table.columns
      .filter(({ name }) => findBySqlName(real.columns, name, dialect))
      .map((column) => {
        if (!real.triggers) return column;
        const filler = real.triggers.includes(triggerName('fill', table, column)) || undefined;
        return { ...column, filler };
      });
    const whole = real.indexes.filter(({ unfinished }) => !unfinished);
    const indexes = table.indexes.filter(({ name }) => findBySqlName(whole, name, dialect));
    return { ...table, columns, indexes };
  });
}
