import { Diagnostics } from '../../document/diagnostics.js';
import type { Driver } from '../driver.js';
import { inTransaction } from '../meta.js';
import type { Catalog, KeptLink } from '../model.js';
import { UnmanagedTables } from '../unmanaged-tables.js';
import { keptColumns, type LayoutChanges } from './changes.js';
import { warnOfLeftovers } from './leftovers.js';
import { migrate, type StartOptions } from './migrator.js';
import { diffSchema, type SchemaDiff } from './schema-diff.js';
import type { ColumnLayout, TableLayout } from './table-layout.js';

/** Points relations at what another version has left in place: a join table, or an `onDelete`. */
function followDatabase(catalog: Catalog, { tables }: LayoutChanges): void {
  const changes = new Map(tables.map((change) => [change.wanted.table.name, change]));
  for (const field of [...catalog.values()].flatMap(({ fields }) => [...fields.values()])) {
    if (field.kind !== 'table' && field.kind !== 'key') continue;
    const change = changes.get(field.kind === 'table' ? field.table : field.model.table);
    if (!change) continue;
    const made = (name: string): ColumnLayout =>
      change.columns[change.wanted.table.columns.findIndex((each) => each.name === name)]!.after;
    Object.assign(
      field,
      field.kind === 'table'
        ? { table: change.after.name, near: made(field.near).name, far: made(field.far).name }
        : { onDelete: made(field.column).references?.onDelete ?? field.onDelete },
    );
  }
}

type Link = KeptLink & { readonly target: string };

/** Tells each model of the foreign keys to it that the document lacks and that stop a delete. */
function noteKeptLinks(catalog: Catalog, { changes, unused }: SchemaDiff): void {
  const linksOf = (
    table: TableLayout,
    columns: readonly ColumnLayout[],
    isTableKept: boolean,
  ): Link[] =>
    columns.flatMap(({ name: column, references }) =>
      references && references.onDelete !== 'set null'
        ? {
            table: table.name,
            column,
            target: references.table,
            onDelete: references.onDelete,
            isTableKept,
          }
        : [],
    );
  const ofTables = unused.flatMap((table) =>
    table.join ? [] : linksOf(table, table.columns, true),
  );
  const stopping = new Set([
    ...changes.tables.flatMap((change) => linksOf(change.after, keptColumns(change), false)),
    ...ofTables.filter(({ onDelete }) => onDelete === 'restrict'),
  ]);
  // The rows of a kept table go with their parent, unless the cascade could go on to served rows.
  for (const { target, onDelete } of stopping) {
    if (onDelete !== 'cascade') continue;
    for (const link of ofTables) if (link.table === target) stopping.add(link);
  }
  for (const model of catalog.values()) {
    const keptLinks: KeptLink[] = [...stopping].filter(({ target }) => target === model.table);
    Object.assign(model, { keptLinks });
  }
}

function isReady({ tasks, record, existing }: SchemaDiff): boolean {
  if (tasks.length > 0) return false;
  // A note in the record is not worth waiting for another version's index.
  const isBuilding = existing.some(({ indexes }) =>
    indexes.some((i) => i.unfinished === 'running'),
  );
  return record === undefined || isBuilding;
}

/**
 * Makes the database ready at start-up: applies the changes that lose nothing, or throws a
 * `SetupError` that names those which need consent. With nothing to change it takes no lock.
 */
export async function prepareSchema(
  driver: Driver,
  catalog: Catalog,
  diagnostics = new Diagnostics(),
  options: StartOptions = {},
): Promise<UnmanagedTables> {
  let diff = await inTransaction(driver, 'snapshot', (db) =>
    diffSchema(db, driver.dialect, catalog, options.standing),
  );
  if (!isReady(diff)) diff = await migrate(driver, catalog, undefined, diagnostics, options);
  warnOfLeftovers(diff.changes, diff.unused, diagnostics);
  followDatabase(catalog, diff.changes);
  noteKeptLinks(catalog, diff);
  return new UnmanagedTables(driver.dialect, diff.existing);
}
