import { Diagnostics } from '../../document/diagnostics.js';
import type { Driver } from '../driver.js';
import { inTransaction } from '../meta.js';
import type { Catalog } from '../model.js';
import { UnmanagedTables } from '../unmanaged-tables.js';
import { applyMigration, warnOfUnusedTables } from './migrator.js';
import { diffSchema } from './schema-diff.js';

/**
 * Makes the database ready at start-up: applies the changes that lose nothing, or throws a
 * `SetupError` that names those which need consent. With nothing to change it takes no lock.
 */
export async function prepareSchema(
  driver: Driver,
  catalog: Catalog,
  diagnostics = new Diagnostics(),
): Promise<UnmanagedTables> {
  const diff = await inTransaction(driver, 'snapshot', (db) =>
    diffSchema(db, driver.dialect, catalog),
  );
  if (diff.tasks.length === 0 && diff.layout === undefined) {
    warnOfUnusedTables(diff, diagnostics);
  } else {
    await applyMigration(driver, catalog, undefined, diagnostics);
  }
  return new UnmanagedTables(driver.dialect, diff.existing);
}
