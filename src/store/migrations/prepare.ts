import { Diagnostics } from '../../document/diagnostics.js';
import type { Driver } from '../driver.js';
import { inTransaction } from '../meta.js';
import type { Catalog } from '../model.js';
import { applyMigration, warnOfUnusedTables } from './migrate.js';
import { survey } from './survey.js';

/**
 * Makes the database ready at start-up: applies the changes that lose nothing, or throws a
 * `SetupError` that names those which need consent. With nothing to change it takes no lock.
 */
export async function prepareSchema(
  driver: Driver,
  catalog: Catalog,
  diagnostics = new Diagnostics(),
): Promise<void> {
  const found = await inTransaction(driver, 'snapshot', (db) =>
    survey(db, driver.dialect, catalog),
  );
  if (found.tasks.length === 0 && found.layout === undefined) {
    warnOfUnusedTables(found, diagnostics);
  } else {
    await applyMigration(driver, catalog, undefined, diagnostics);
  }
}
