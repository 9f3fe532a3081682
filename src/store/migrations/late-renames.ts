// Follows an `x-renamed-from` that was written after the new name had already been made.
import type { Connection } from '../driver.js';
import { quote } from '../sql.js';
import { changeOf, compareLayouts, type LayoutChanges, type TableChange } from './changes.js';
import { alterTable, type Ddl } from './ddl.js';
import { findRow, hasValues } from './row-checks.js';
import { BREAKS_QUERIES, type MigrationTask, type Obstacle } from './step.js';
import type { ColumnLayout, TableLayout, WantedTable } from './table-layout.js';

/** The column that is there already, and whose `x-renamed-from` names the `old` one. */
export const heirOfColumn = (
  { columns, wanted }: TableChange,
  old: ColumnLayout,
): ColumnLayout | undefined =>
  columns.find(
    ({ before, after }) =>
      before?.name === after.name &&
      wanted.formerFields.get(after.field)?.some((name) => [old.name, old.field].includes(name)),
  )?.before;

/** The same for a table. */
export const heirOfTable = ({ tables }: LayoutChanges, old: TableLayout): TableLayout | undefined =>
  tables.find(
    ({ before, after, wanted }) =>
      before?.name === after.name &&
      wanted.formerNames.some((name) => [old.name, ...old.holds].includes(name)),
  )?.before;

export const tooLate = (heir: string, old: string): Obstacle => ({
  reason: `"x-renamed-from" names it, but ${heir} was made before that was said, and can take its place only while ${heir} is empty and ${old} is not`,
  fix: `Copy what you need from ${old} to ${heir} with SQL, then remove "x-renamed-from".`,
});

/** Whether the column holds nothing but what every row was given when it was added. */
async function isBlank(
  db: Connection,
  ddl: Ddl,
  table: TableLayout,
  { name, type, default: fill }: ColumnLayout,
): Promise<boolean> {
  const isComparable = fill !== undefined && type !== 'json';
  const test = isComparable ? `<> ${ddl.literal(fill, type)}` : 'IS NOT NULL';
  return !(await findRow(db, table, `${quote(name)} ${test}`));
}

async function withLateColumns(db: Connection, ddl: Ddl, plain: TableChange): Promise<TableChange> {
  let change = plain;
  for (const old of plain.dropped) {
    const [table, heir] = [change.before!, heirOfColumn(change, old)];
    if (!heir || !(await hasValues(db, table, old))) continue;
    if (!(await isBlank(db, ddl, table, heir))) continue;
    const columns = change.columns.map((each) =>
      each.before === heir ? { ...each, before: old } : each,
    );
    change = changeOf(change.wanted, table, change.after, columns);
  }
  return change;
}

function dropEmptyHeir(ddl: Ddl, heir: TableLayout, others: readonly TableLayout[]): MigrationTask {
  const unlink = others.flatMap(({ name, columns }) =>
    columns.flatMap(({ references }) =>
      references?.table === heir.name && ddl.dialect === 'postgres'
        ? alterTable(name, `DROP CONSTRAINT IF EXISTS ${quote(references.constraint)}`)
        : [],
    ),
  );
  return {
    description: `Drop the empty table ${heir.name}, to make way for a rename`,
    sql: [...unlink, `DROP TABLE ${quote(heir.name)}`],
    needsConsent: true,
    unsafe: [BREAKS_QUERIES],
  };
}

/** Compares the layouts as if no empty heir had been made. The `tasks` drop those that are tables. */
export async function compareWithLateRenames(
  db: Connection,
  ddl: Ddl,
  wanted: readonly WantedTable[],
  made: readonly TableLayout[],
): Promise<LayoutChanges & { readonly heirs: TableLayout[]; readonly tasks: MigrationTask[] }> {
  let changes = compareLayouts(wanted, made);
  const heirs = new Set<TableLayout>();
  for (const old of changes.leftOver) {
    const heir = heirOfTable(changes, old);
    if (heir && (await findRow(db, old)) && !(await findRow(db, heir))) heirs.add(heir);
  }
  let rest = made;
  const tasks = [];
  for (const heir of heirs) {
    const unlinked = (column: ColumnLayout): ColumnLayout =>
      column.references?.table === heir.name ? { ...column, references: undefined } : column;
    rest = rest.filter(({ name }) => name !== heir.name);
    tasks.push(dropEmptyHeir(ddl, heir, rest));
    rest = rest.map((table) => ({ ...table, columns: table.columns.map(unlinked) }));
    changes = compareLayouts(wanted, rest);
  }
  const tables = [];
  for (const change of changes.tables) tables.push(await withLateColumns(db, ddl, change));
  return { tables, leftOver: changes.leftOver, heirs: [...heirs], tasks };
}
