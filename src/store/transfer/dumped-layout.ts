// Carries the columns and tables that are kept for other versions through a dump and a load.
import { isRecord } from '../../util/values.js';
import { codecOf } from '../codecs.js';
import type { Connection, DialectName } from '../driver.js';
import {
  changeOf,
  compareLayouts,
  isSameJoin,
  isUsable,
  type TableChange,
} from '../migrations/changes.js';
import { Ddl } from '../migrations/ddl.js';
import { existingTables } from '../migrations/existing.js';
import { runTasks } from '../migrations/migrator.js';
import {
  isSameTable,
  pruneLayout,
  readRecord,
  toRecord,
  writeRecord,
} from '../migrations/record.js';
import { firstWithRows } from '../migrations/row-checks.js';
import { hasShape } from '../migrations/shapes.js';
import { uncached } from '../migrations/step.js';
import type { TableLayout, WantedTable } from '../migrations/table-layout.js';
import { openToOthers } from '../migrations/target.js';
import { tasksFor } from '../migrations/tasks.js';
import type { ValueType } from '../model.js';

const hasOneShape = ({ shapes }: TableLayout): boolean => shapes?.length === 1;

/** Undefined where the document alone would make the same tables. */
export function layoutToDump(
  made: readonly TableLayout[],
  wanted: readonly WantedTable[],
): TableLayout[] | undefined {
  const isPlain = made.every(
    (table) => hasOneShape(table) && wanted.some((each) => isSameTable(each.table, table)),
  );
  return isPlain ? undefined : toRecord(made);
}

const isText = (value: unknown): value is string => typeof value === 'string';

const isListOf = (value: unknown, test: (item: unknown) => boolean): boolean =>
  Array.isArray(value) && value.every(test);

function isReference(value: unknown): boolean {
  return (
    isRecord(value) &&
    [value.constraint, value.table, value.column].every(isText) &&
    ['restrict', 'cascade', 'set null'].includes(value.onDelete as string)
  );
}

function isShape(value: unknown): boolean {
  return (
    isRecord(value) &&
    isRecord(value.columns) &&
    [Object.values(value.columns), value.indexes, value.sides].every((list) =>
      isListOf(list, isText),
    )
  );
}

function isTable(table: unknown): boolean {
  if (!isRecord(table) || !isText(table.name) || !Array.isArray(table.columns)) return false;
  const columns: unknown[] = table.columns;
  const isColumn = (column: unknown): boolean =>
    isRecord(column) &&
    [column.name, column.field, column.type].every(isText) &&
    codecOf(column.type as ValueType, 'sqlite')?.sqlType !== undefined &&
    (column.rivals === undefined || isListOf(column.rivals, isText)) &&
    (column.references === undefined || isReference(column.references));
  const isOwn = (name: unknown): boolean =>
    columns.some((each) => isRecord(each) && each.name === name);
  const isIndex = (index: unknown): boolean =>
    isRecord(index) && isText(index.name) && isListOf(index.columns, isOwn);
  return (
    columns.every(isColumn) &&
    isListOf(table.holds, isText) &&
    isListOf(table.shapes, isShape) &&
    isListOf(table.primaryKey, isOwn) &&
    isListOf(table.indexes, isIndex)
  );
}

export const isLayout = (value: unknown): value is TableLayout[] => isListOf(value, isTable);

/** Whether the dumped table has all that the document reads and writes. */
const serves = (change: TableChange): boolean =>
  isSameJoin(change) ||
  (change.before?.name === change.after.name && change.columns.every(isUsable));

/** A table that is in use stays as it is, and only gains the columns that it lacks. */
function onlyAdding({ wanted, before, after, columns }: TableChange): TableChange {
  const table = before!;
  const missing = columns.flatMap((column) => (column.before ? [] : column.after));
  const indexes = after.indexes.filter((index) =>
    missing.some(({ name }) => index.columns.includes(name)),
  );
  const pairs = [
    ...table.columns.map((column) => ({ before: column, after: column })),
    ...missing.map((column) => ({
      before: undefined,
      after: openToOthers(column, missing, indexes),
    })),
  ];
  const grown = {
    ...table,
    columns: pairs.map((pair) => pair.after),
    indexes: [...table.indexes, ...indexes],
  };
  return changeOf(wanted, table, grown, pairs);
}

/**
 * Gives the tables that a dump is loaded into: all that specset has made here. Where the dump has
 * kept more for other versions of the same document, that is made first.
 */
export async function tablesForDump(
  transaction: Connection,
  dialect: DialectName,
  asked: readonly WantedTable[],
  dumped: readonly TableLayout[] | undefined,
): Promise<TableLayout[]> {
  const db = uncached(transaction);
  const existing = await existingTables(db, dialect);
  const recorded = await readRecord(db, dialect, existing, asked);
  const made = pruneLayout(recorded ?? [], existing, dialect);
  const compared = compareLayouts(asked, dumped ?? []).tables;
  if (!dumped || !compared.every(serves)) return made;

  const wanted = dumped.map((table) => ({
    table,
    formerNames: [],
    formerFields: new Map<string, string[]>(),
    schemaOf: () => ({}),
  }));
  const { tables: plain, leftOver } = compareLayouts(wanted, made);
  // The dumped tables take the place of new ones, unless that would undo what only the document has.
  const hasRun = compared.every(
    ({ before, after }) => after.join ?? hasShape(before!, after.shapes![0]!),
  );
  const isNew = hasRun && made.every(hasOneShape) && !(await firstWithRows(db, made));
  const tables = plain.map((change) =>
    isNew || !change.before || isSameJoin(change) ? change : onlyAdding(change),
  );
  const surroundings = { existing, recorded, abandoned: [], isExclusive: true };
  await runTasks(db, await tasksFor(db, new Ddl(dialect), { tables, leftOver }, surroundings));
  const all = [...tables.map(({ after }) => after), ...leftOver];
  await writeRecord(db, dialect, toRecord(all));
  return all;
}
