// Checks whether the existing rows allow a migration step.
import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../driver.js';
import { quote } from '../sql.js';
import type { ColumnChange, TableChange } from './changes.js';
import { previewValue } from './convert.js';
import { quoteAll, type Ddl } from './ddl.js';
import type { Obstacle } from './step.js';
import type { ColumnLayout, IndexLayout, TableLayout } from './table-layout.js';

// These look at the rows before any step has run, and so use the old names.

/** Names one row that meets the condition, as `id 7`. */
export async function findRow(
  db: Connection,
  table: TableLayout,
  condition = 'TRUE',
): Promise<string | undefined> {
  const key = table.primaryKey;
  const [row] = await db.run(
    `SELECT ${quoteAll(key)} FROM ${quote(table.name)} AS here WHERE ${condition} LIMIT 1`,
  );
  return row && key.map((name, index) => `${name} ${String(row[index])}`).join(', ');
}

export const hasValues = async (
  db: Connection,
  table: TableLayout,
  { name }: ColumnLayout,
): Promise<boolean> => (await findRow(db, table, `${quote(name)} IS NOT NULL`)) !== undefined;

export async function firstWithRows(
  db: Connection,
  tables: readonly TableLayout[],
): Promise<TableLayout | undefined> {
  for (const table of tables) if (await findRow(db, table)) return table;
  return undefined;
}

export async function checkRequired(
  db: Connection,
  table: TableLayout,
  { before }: ColumnChange,
): Promise<Obstacle | undefined> {
  const row = await findRow(db, table, before && `${quote(before.name)} IS NULL`);
  if (row === undefined) return undefined;
  return {
    reason: `some rows have no value for it, such as the one with ${row}`,
    fix: 'Give the property a default, or leave it optional until every row has a value.',
  };
}

export async function checkNoDuplicates(
  db: Connection,
  ddl: Ddl,
  { before: table, columns }: TableChange,
  index: IndexLayout,
): Promise<Obstacle | undefined> {
  const values = index.columns.map((name) => {
    const { before, after } = columns.find((column) => column.after.name === name)!;
    const fill = ddl.backfillOf(after);
    if (!before) return { value: `CAST(${fill ?? 'NULL'} AS TEXT)`, type: 'string' as const };
    const filled = fill !== undefined && !after.nullable && before.type === after.type;
    const value = filled ? `coalesce(${quote(before.name)}, ${fill})` : quote(before.name);
    return { value, type: before.type };
  });
  const groups = values.map(({ value, type }) => ddl.comparable(value, type));
  const samples = values.map(({ value }) => `min(CAST(${value} AS TEXT))`);
  const [row] = await db.run(
    `SELECT ${samples.join(', ')}, count(*) FROM ${quote(table!.name)}
     WHERE ${values.map(({ value }) => `${value} IS NOT NULL`).join(' AND ')}
     GROUP BY ${groups.join(', ')} HAVING count(*) > 1 LIMIT 1`,
  );
  if (!row) return undefined;
  return {
    reason: `${Number(row.at(-1))} rows have the duplicate value ${row.slice(0, -1).map(previewValue).join(', ')}`,
    fix: 'Change or delete the duplicates first, or take the constraint out of the document.',
  };
}

/** `target` is the table that the column is to point into, unless it is yet to be made. */
export async function checkReference(
  db: Connection,
  table: TableLayout,
  { before, after }: ColumnChange,
  target: TableLayout | undefined,
): Promise<Obstacle | undefined> {
  if (!before) return undefined;
  const comparable = (sql: string): string =>
    before.type === after.type ? sql : `CAST(${sql} AS TEXT)`;
  const value = `here.${quote(before.name)}`;
  const partner =
    target &&
    `SELECT 1 FROM ${quote(target.name)} AS there
     WHERE ${comparable(`there.${quote(target.primaryKey[0]!)}`)} = ${comparable(value)}`;
  const condition = `${value} IS NOT NULL${partner ? ` AND NOT EXISTS (${partner})` : ''}`;
  const row = await findRow(db, table, condition);
  if (row === undefined) return undefined;
  return {
    reason: `some rows point to nothing there, such as the one with ${row}`,
    fix: 'Add the missing rows or clear those values first, or add the relation under a new name.',
  };
}

/** SQL that finds the rows outside the bounds of the schema, if those have changed. */
export function outsideBounds(ddl: Ddl, { before, after }: ColumnChange): string | undefined {
  const { bounds, type } = after;
  // A version that lacked the property may have created rows.
  if (before?.loose && after.loose && !after.nullable) {
    return `${quote(before.name)} IS NULL`;
  }
  if (!bounds || before?.type !== type || isDeepStrictEqual(before.bounds, bounds)) {
    return undefined;
  }
  const text = type === 'string';
  if (!text && type !== 'integer' && type !== 'number') return undefined;
  const name = quote(before.name);
  const [size, least, most] = text
    ? [`length(${name})`, bounds.minLength, bounds.maxLength]
    : [name, bounds.minimum, bounds.maximum];
  const choices = bounds.enum
    ?.filter((value) => typeof value === (text ? 'string' : 'number'))
    .map((value) => ddl.literal(value, text ? 'string' : 'number'));
  const conditions = [
    Number.isFinite(least) && `${size} < ${least}`,
    Number.isFinite(most) && `${size} > ${most}`,
    choices?.length && `${name} NOT IN (${choices.join(', ')})`,
  ];
  return conditions.filter(Boolean).join(' OR ') || undefined;
}
