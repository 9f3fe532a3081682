// The record, in `specset_meta`, of the tables that specset made.
import { createHash } from 'node:crypto';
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
import type { TableLayout } from './table-layout.js';
import { triggerName } from './triggers.js';

/** A digest of what a document asks of a table. It tells one version of a model from another. */
export function shapeOf({ name, holds, primaryKey, columns, indexes }: TableLayout): string {
  const asked = columns.map((column) =>
    JSON.stringify([
      [column.name, column.field, column.type, column.nullable, column.nullIsValue],
      [column.default, column.stamped, column.generated, column.references, column.bounds],
    ]),
  );
  const parts = [name, holds, primaryKey, asked.sort(), indexes.map((each) => each.name).sort()];
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
}

export const shapesOf = (table: TableLayout): readonly string[] => table.shapes ?? [shapeOf(table)];

/** The record, or undefined if specset has never been in this database. */
export async function readRecord(
  db: Connection,
  dialect: DialectName,
  existing: readonly ExistingTable[],
): Promise<TableLayout[] | undefined> {
  if (!existing.some(({ name }) => name === 'specset_meta')) return undefined;
  await checkFormat(db, dialect);
  const text = await readSetting(db, dialect, LAYOUT_SETTING);
  return text === undefined ? undefined : (JSON.parse(text) as TableLayout[]);
}

export async function writeRecord(
  db: Connection,
  dialect: DialectName,
  record: readonly TableLayout[],
): Promise<void> {
  await writeSetting(db, dialect, FORMAT_SETTING, String(FORMAT_VERSION));
  await writeSetting(db, dialect, LAYOUT_SETTING, JSON.stringify(record));
}

/** Whether two layouts ask the same of the database, whatever they say of who uses it. */
export function isSameTable(one: TableLayout, other: TableLayout): boolean {
  const essence = (table: TableLayout): unknown => {
    const columns = table.columns.map((column) => ({ ...column, unused: undefined }));
    return toRecord([{ ...table, columns, unused: undefined }]);
  };
  return isDeepStrictEqual(essence(one), essence(other));
}

/** The tables as they are recorded. One that has only had its present shape lists none. */
export function toRecord(tables: readonly TableLayout[]): TableLayout[] {
  const brief = tables.map((table) =>
    isDeepStrictEqual(table.shapes, [shapeOf(table)]) ? { ...table, shapes: undefined } : table,
  );
  brief.sort((a, b) => (a.name < b.name ? -1 : 1));
  return JSON.parse(JSON.stringify(brief)) as TableLayout[];
}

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
    return { ...table, columns, indexes, shapes: shapesOf(table) };
  });
}
