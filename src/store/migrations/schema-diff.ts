import { isDeepStrictEqual } from 'node:util';
import type { Connection, DialectName } from '../driver.js';
import type { Catalog } from '../model.js';
import { checkUnmanaged } from '../unmanaged-tables.js';
import type { LayoutChanges } from './changes.js';
import { Ddl } from './ddl.js';
import { Displacements } from './displaced.js';
import { findBySqlName, reachableTables, type ExistingTable } from './existing.js';
import { compareWithLateRenames } from './late-renames.js';
import { withoutUnfitIndexes } from './long-text.js';
import { pruneLayout, readRecord, toRecord } from './record.js';
import { shapedTables } from './shapes.js';
import type { MigrationTask } from './step.js';
import { missingSystemTables, needsSystemTables } from './system-tables.js';
import type { TableLayout } from './table-layout.js';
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
  const wanted = shapedTables(catalog);
  const recorded = await readRecord(db, dialect, own, wanted);
  await checkUnmanaged(db, dialect, catalog, existing);

  const ddl = new Ddl(dialect);
  const made = pruneLayout(recorded ?? [], own, dialect);
  const plain = await compareWithLateRenames(db, ddl, wanted, made);
  if (!needsSystemTables(catalog)) {
    return { ddl, existing, changes: plain, tasks: [], record: undefined, unused: [] };
  }

  const displaced = new Displacements(db, catalog, plain, standing);
  const tables = [];
  for (const change of plain.tables) {
    const kept = standing === 'only' ? [] : await displaced.columnsToKeep(change, dialect);
    const { indexes = [] } = recorded?.find(({ name }) => name === change.before?.name) ?? {};
    const settled = settle(change, { standing, kept, recordedIndexes: indexes });
    tables.push(await withoutUnfitIndexes(db, dialect, settled));
  }
  const changes = { tables, leftOver: plain.leftOver };
  const abandoned = standing === 'only' ? abandonedJoins(plain) : await displaced.joinsToDrop();
  const staying = own.filter(({ name }) => !findBySqlName(plain.heirs, name, dialect));
  const tasks = [
    ...missingSystemTables(dialect, own),
    ...plain.tasks,
    ...displaced.partings(),
    ...(await tasksFor(db, ddl, changes, { existing: staying, recorded, abandoned })),
  ];

  const joins = abandonedJoins(plain).filter((table) => !abandoned.includes(table));
  const left = plain.leftOver.filter((table) => !abandoned.includes(table));
  // A shape counts as applied only when its last step is done, so that a killed start is resumed.
  const isFinal = !tasks.some(({ online }) => online);
  const record = toRecord([
    ...tables.map(({ before, after }) =>
      isFinal || !before ? after : { ...after, shapes: before.shapes },
    ),
    ...left,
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
