import { Diagnostics } from '../../document/diagnostics.js';
import { didYouMean } from '../../util/suggest.js';
import type { Connection, DialectName } from '../driver.js';
import { checkFormat, LAYOUT_SETTING, readSetting } from '../meta.js';
import type { Catalog } from '../model.js';
import { compareLayouts, pruneLayout, type LayoutChanges } from './changes.js';
import { Ddl } from './ddl.js';
import { existingTables, findBySqlName, type ExistingTable } from './existing.js';
import type { MigrationTask } from './step.js';
import { missingSystemTables, needsSystemTables } from './system-tables.js';
import { wantedTables, type TableLayout } from './table-layout.js';
import { abandonedJoins } from './table-tasks.js';
import { tasksFor } from './tasks.js';

/** How a database differs from the documents. Making one reads no row of any model. */
export interface SchemaDiff {
  readonly ddl: Ddl;
  /** The tables as they are before the tasks. */
  readonly existing: readonly ExistingTable[];
  readonly changes: LayoutChanges;
  readonly tasks: readonly MigrationTask[];
  /** The layout to record once the tasks are done. Undefined if the recorded one is up to date. */
  readonly layout: string | undefined;
  /** Tables that specset made and that no model uses any more. */
  readonly unused: readonly TableLayout[];
}

export function checkUnmanaged(
  catalog: Catalog,
  existing: readonly ExistingTable[],
  dialect: DialectName,
): void {
  const diagnostics = new Diagnostics();
  const find = <Item extends { name: string }>(
    items: readonly Item[],
    name: string,
    what: string,
    at: object,
  ): Item | undefined => {
    const found = findBySqlName(items, name, dialect);
    if (found) return found;
    const names = items.map((item) => item.name);
    diagnostics.error('storage_missing', {
      message: `The database has no ${what} "${name}".${didYouMean(name, names)}`,
      fix: 'A model with "managed: false" is never migrated. Check the database URL, and the names in "x-model: { table }" and x-source.',
      at,
    });
    return undefined;
  };
  for (const model of catalog.values()) {
    const table = !model.managed && find(existing, model.table, 'table', model.schema);
    if (!table) continue;
    for (const field of model.fields.values()) {
      if ('column' in field) {
        find(table.columns, field.column, `column of ${table.name} named`, field.schema);
      } else if (field.kind === 'table' && !field.inverse?.makesTable) {
        find(existing, field.table, 'table', field.schema);
      }
    }
  }
  diagnostics.throwIfErrors();
}

/** What specset has made in this database, as JSON, or undefined if it has never been here. */
export async function readLayout(
  db: Connection,
  dialect: DialectName,
  existing: readonly ExistingTable[],
): Promise<string | undefined> {
  if (!existing.some(({ name }) => name === 'specset_meta')) return undefined;
  await checkFormat(db, dialect);
  return readSetting(db, dialect, LAYOUT_SETTING);
}

export async function diffSchema(
  db: Connection,
  dialect: DialectName,
  catalog: Catalog,
): Promise<SchemaDiff> {
  const existing = await existingTables(db, dialect);
  const record = await readLayout(db, dialect, existing);
  checkUnmanaged(catalog, existing, dialect);

  const ddl = new Ddl(dialect);
  const made = pruneLayout(JSON.parse(record ?? '[]') as TableLayout[], existing, dialect);
  const changes = compareLayouts(wantedTables(catalog), made);
  if (!needsSystemTables(catalog)) {
    return { ddl, existing, changes, tasks: [], layout: undefined, unused: [] };
  }

  const abandoned = abandonedJoins(changes);
  const kept = changes.leftOver.filter((table) => !abandoned.includes(table));
  const tables = [...changes.tables.map(({ after }) => after), ...kept];
  const layout = JSON.stringify(tables.sort((a, b) => (a.name < b.name ? -1 : 1)));
  const served = new Set([...catalog.values()].map(({ table }) => table));
  return {
    ddl,
    existing,
    changes,
    tasks: [
      ...missingSystemTables(dialect, existing),
      ...(await tasksFor(db, ddl, changes, existing, catalog)),
    ],
    layout: layout === record ? undefined : layout,
    unused: kept.filter(({ name, join }) => !join && !served.has(name)),
  };
}
