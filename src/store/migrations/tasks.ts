// Collects all the tasks of a migration, in the order in which they must run.
import type { Connection } from '../driver.js';
import type { Catalog } from '../model.js';
import type { LayoutChanges, TableChange } from './changes.js';
import { addColumns, alterColumns, dropColumns, fillUuids } from './column-tasks.js';
import {
  addIndexes,
  addReferences,
  dropIndexes,
  dropReferences,
  referenceChanged,
} from './constraint-tasks.js';
import type { Ddl } from './ddl.js';
import { findBySqlName, type ExistingTable } from './existing.js';
import { rebuild } from './rebuild.js';
import type { MigrationTask } from './step.js';
import {
  abandonedJoins,
  createTableTask,
  dropJoin,
  keyChange,
  renameColumns,
  renameTables,
} from './table-tasks.js';

async function alterations(
  db: Connection,
  ddl: Ddl,
  change: TableChange,
): Promise<MigrationTask[]> {
  const tasks = alterColumns(ddl, change);
  const repointed = change.columns.some((column) => column.before && referenceChanged(column));
  if (ddl.dialect === 'sqlite' && (tasks.length > 0 || repointed)) {
    tasks.push(await rebuild(db, ddl, change));
  }
  return tasks;
}

/** Everything that the changes take, in an order that frees each name before it is used. */
export async function tasksFor(
  db: Connection,
  ddl: Ddl,
  changes: LayoutChanges,
  existing: readonly ExistingTable[],
  catalog: Catalog,
): Promise<MigrationTask[]> {
  const { tables, leftOver } = changes;
  const old = tables.filter(({ before }) => before);
  const keyChanges = old.flatMap((change) => keyChange(change) ?? []);
  if (keyChanges.length > 0) return keyChanges;

  const abandoned = abandonedJoins(changes);
  const real = ({ before }: TableChange): ExistingTable =>
    findBySqlName(existing, before!.name, ddl.dialect)!;
  const own = [...old.map(({ before }) => before!), ...abandoned];
  const foreign = existing.filter(({ name }) => !findBySqlName(own, name, ddl.dialect));
  const altered = [];
  for (const change of old) altered.push(...(await alterations(db, ddl, change)));
  return [
    ...old.flatMap(dropIndexes),
    ...old.flatMap((change) => dropReferences(ddl, change)),
    ...abandoned.map((table) => dropJoin(table, catalog)),
    ...old.flatMap(dropColumns),
    ...renameTables(ddl, old, foreign),
    ...old.flatMap((change) => renameColumns(ddl, change, real(change))),
    ...tables.flatMap((each) => (each.before ? [] : createTableTask(ddl, each, leftOver, foreign))),
    ...old.flatMap((change) => addColumns(ddl, change, real(change))),
    ...altered,
    ...old.flatMap((change) => fillUuids(ddl, change)),
    ...tables.flatMap((change) => addIndexes(ddl, change)),
    ...tables.flatMap((change) => addReferences(ddl, change, changes)),
  ];
}
