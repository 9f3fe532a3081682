import { expect } from 'vitest';
import { Diagnostics, type Diagnostic } from '../../../src/document/diagnostics.js';
import type { Driver } from '../../../src/store/driver.js';
import { applyMigration, planMigration } from '../../../src/store/migrations/migrator.js';
import { prepareSchema } from '../../../src/store/migrations/prepare.js';
import { catalogOf } from '../catalogs.js';

/** Starts a version, which must leave nothing to do but what needs consent. */
export async function warningsOf(driver: Driver, schemas: string): Promise<Diagnostic[]> {
  const diagnostics = new Diagnostics();
  await prepareSchema(driver, await catalogOf(schemas), diagnostics);
  const { steps } = await planMigration(driver, await catalogOf(schemas));
  expect(steps.filter(({ needsConsent }) => !needsConsent)).toEqual([]);
  return diagnostics.warnings;
}

export const start = async (driver: Driver, schemas: string): Promise<string[]> =>
  (await warningsOf(driver, schemas)).map(({ code }) => code);

/** Does what `specset migrate --apply` does, which must leave nothing to do. */
export async function consent(driver: Driver, schemas: string): Promise<void> {
  const catalog = await catalogOf(schemas);
  await applyMigration(driver, catalog, await planMigration(driver, catalog));
  await start(driver, schemas);
  expect((await planMigration(driver, catalog)).steps).toEqual([]);
}
