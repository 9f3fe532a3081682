// Collects all the tasks of a migration, in the order in which they must run.
import type { Connection } from '../driver.js';
import { quote } from '../sql.js';
import type { LayoutChanges, TableChange } from './changes.js';
import { addColumns, alterColumns, dropColumns, fillUuids } from './column-tasks.js';
import {
  addIndexes,
  addReferences,
  dropIndexes,
  dropReferences,
  dropUnfinishedIndexes,
  referenceChanged,
} from './constraint-tasks.js';
import type { Ddl } from './ddl.js';
import { findBySqlName, type ExistingTable } from './existing.js';
import { rebuild } from './rebuild.js';
import { isSameTable } from './record.js';
import { changeContents } from './retype.js';
import type { MigrationTask } from './step.js';
import type { TableLayout } from './table-layout.js';
import {
  createTableTask,
  dropJoin,
  keyChange,
  renameColumns,
  renameTables,
} from './table-tasks.js';
import { triggerTasks } from './triggers.js';

/** With more rows than this, going through a table holds up requests for long enough to matter. */
const LARGE_TABLE_ROWS = 10_000;

interface Surroundings {
  readonly existing: readonly ExistingTable[];
  readonly recorded: readonly TableLayout[] | undefined;
  /** The join tables to drop. */
  readonly abandoned: readonly TableLayout[];
  /** The tables stay locked anyway, so every task is to run in the one transaction. */
  readonly isExclusive?: boolean;
}

async function alterations(
  db: Connection,
  ddl: Ddl,
  change: TableChange,
): Promise<MigrationTask[]> {
  const tasks = alterColumns(ddl, change);
  if (ddl.dialect === 'postgres') return tasks;
  const isRedefined = change.columns.some(({ before, after }) =>
    before
      ? referenceChanged({ before, after }) || before.filler !== after.filler
      : ddl.defaultOf(after) !== ddl.backfillOf(after),
  );
  return tasks.length > 0 || isRedefined ? [...tasks, await rebuild(db, ddl, change)] : [];
}

/** Finds out whether a table is large, but leaves one alone that has nothing to change. */
async function measured(db: Connection, change: TableChange): Promise<TableChange> {
  const { before, after } = change;
  if (!before || isSameTable(before, after)) return change;
  const rows = await db.run(
    `SELECT 1 FROM ${quote(before.name)} LIMIT 1 OFFSET ${LARGE_TABLE_ROWS}`,
  );
  return { ...change, size: rows.length > 0 ? 'large' : 'small' };
}

/** Everything that the changes take, in an order that frees each name before it is used. */
export async function tasksFor(
  db: Connection,
  ddl: Ddl,
  changes: LayoutChanges,
  { existing, recorded, abandoned, isExclusive }: Surroundings,
): Promise<MigrationTask[]> {
  const keyChanges = changes.tables.flatMap((each) => (each.before && keyChange(each)) ?? []);
  if (keyChanges.length > 0) return keyChanges;

  const tables = [];
  for (const change of changes.tables) {
    tables.push(isExclusive ? change : await measured(db, change));
  }
  const old = tables.filter(({ before }) => before);
  const real = ({ before }: TableChange): ExistingTable | undefined =>
    before && findBySqlName(existing, before.name, ddl.dialect);
  const own = [...old.map(({ before }) => before!), ...abandoned];
  const foreign = existing.filter(({ name }) => !findBySqlName(own, name, ddl.dialect));
  const [altered, filled]: [MigrationTask[], MigrationTask[]] = [[], []];
  for (const change of old) {
    altered.push(...(await alterations(db, ddl, change)));
    filled.push(...(await fillUuids(db, ddl, change)));
  }
  const triggers = tables.map((change) => triggerTasks(ddl, change));
  const tasks = [
    ...dropUnfinishedIndexes(existing, recorded ?? []),
    ...old.flatMap(dropIndexes),
    ...old.flatMap((change) => dropReferences(ddl, change)),
    ...triggers.flatMap(({ drops }) => drops),
    ...abandoned.map((table) => dropJoin(table, changes)),
    ...old.flatMap((change) => dropColumns(ddl, change)),
    ...renameTables(ddl, old, foreign),
    ...old.flatMap((change) => renameColumns(ddl, change, real(change)!)),
    ...tables.flatMap((each) =>
      each.before ? [] : createTableTask(ddl, each, changes.leftOver, foreign),
    ),
    ...old.flatMap((change) => addColumns(ddl, change, real(change)!)),
    ...old.flatMap((change) => changeContents(ddl, change)),
    ...altered,
    ...triggers.flatMap(({ additions }) => additions),
    ...filled,
    ...tables.flatMap((change) => addIndexes(ddl, change)),
    ...tables.flatMap((change) => addReferences(ddl, change, changes, real(change))),
  ];
  return [...tasks.filter(({ online }) => !online), ...tasks.filter(({ online }) => online)];
}
