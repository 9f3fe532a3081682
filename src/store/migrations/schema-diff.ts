import { isDeepStrictEqual } from 'node:util';
import type { Connection, DialectName } from '../driver.js';
import type { Catalog } from '../model.js';
import { checkUnmanaged } from '../unmanaged-tables.js';
import { compareLayouts, type LayoutChanges } from './changes.js';
import { Ddl } from './ddl.js';
import { reachableTables, type ExistingTable } from './existing.js';
import { columnsToKeep, renamedJoins } from './leftovers.js';
import { pruneLayout, readRecord, toRecord } from './record.js';
import type { MigrationTask } from './step.js';
import { missingSystemTables, needsSystemTables } from './system-tables.js';
import { wantedTables, type TableLayout } from './table-layout.js';
import { abandonedJoins } from './table-tasks.js';
import { settle, type Standing } from './target.js';
import { tasksFor } from './tasks.js';

/** How a database differs from the documents. Where nothing does, making one reads no model's rows. */
export interface SchemaDiff {
  readonly ddl: Ddl;
  /** The tables as they are before the tasks. */
  readonly existing: readonly ExistingTable[];
  readonly changes: LayoutChanges;
  readonly tasks: readonly MigrationTask[];
  /** What to record once the tasks have run. Undefined if the record is up to date. */
  readonly record: readonly TableLayout[] | undefined;
  /** Tables that specset made and that no model uses any more. */
  readonly unused: readonly TableLayout[];
}

export async function diffSchema(
  db: Connection,
  dialect: DialectName,
  catalog: Catalog,
  standing: Standing = 'any',
): Promise<SchemaDiff> {
  const existing = await reachableTables(db, dialect);
  const own = existing.filter(({ elsewhere }) => !elsewhere);
  const recorded = await readRecord(db, dialect, own);
  await checkUnmanaged(db, dialect, catalog, existing);

  const ddl = new Ddl(dialect);
  const plain = compareLayouts(wantedTables(catalog), pruneLayout(recorded ?? [], own, dialect));
  if (!needsSystemTables(catalog)) {
    return { ddl, existing, changes: plain, tasks: [], record: undefined, unused: [] };
  }

  const tables = [];
  for (const change of plain.tables) {
    const kept = standing === 'only' ? [] : await columnsToKeep(db, dialect, change);
    const { indexes = [] } = recorded?.find(({ name }) => name === change.before?.name) ?? {};
    tables.push(settle(change, { standing, kept, recordedIndexes: indexes }));
  }
  const changes = { tables, leftOver: plain.leftOver };
  const abandoned = standing === 'only' ? abandonedJoins(plain) : await renamedJoins(db, plain);
  const tasks = [
    ...missingSystemTables(dialect, own),
    ...(await tasksFor(db, ddl, changes, { existing: own, recorded, abandoned })),
  ];

  const joins = abandonedJoins(plain).filter((table) => !abandoned.includes(table));
  const left = plain.leftOver.filter((table) => !abandoned.includes(table));
  // A shape counts as applied only when its last step is done, so that a killed start is resumed.
  const isFinal = !tasks.some(({ online }) => online);
  const record = toRecord([
    ...tables.map(({ before, after }) =>
      isFinal || !before ? after : { ...after, shapes: before.shapes },
    ),
    ...left.map((table) => (joins.includes(table) ? { ...table, unused: true as const } : table)),
  ]);
  const served = new Set([...catalog.values()].map(({ table }) => table));
  return {
    ddl,
    existing,
    changes,
    tasks,
    record: isDeepStrictEqual(record, recorded) ? undefined : record,
    unused: [...left.filter(({ name, join }) => !join && !served.has(name)), ...joins],
  };
}
