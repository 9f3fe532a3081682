import { onTestFinished } from 'vitest';
import { parse } from 'yaml';
import type { Api } from '../../src/document/api.js';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { loadApi } from '../../src/document/load-api.js';
import { buildCatalog } from '../../src/store/catalog/build.js';
import type { Driver } from '../../src/store/driver.js';
import { openDriver } from '../../src/store/drivers/open.js';
import { LAYOUT_SETTING, readSetting, writeSetting } from '../../src/store/meta.js';
import type { Catalog } from '../../src/store/model.js';

/** One model in YAML's flow style. `@Name` is short for a reference to a schema. */
export const model = (name: string, properties: string, rest = 'x-model: true'): string =>
  `${name}: { ${rest}, properties: { ${properties} } }\n`;

export function apiOf(schemas: string, paths = '{}'): Promise<Api> {
  const read = (text: string): unknown =>
    parse(text.replace(/@(\w+)/g, "$$ref: '#/components/schemas/$1'"));
  const document = {
    openapi: '3.1.0',
    info: { title: 'Test', version: '1' },
    paths: read(paths),
    components: { schemas: read(schemas) },
  };
  return loadApi(document, {}, new Diagnostics());
}

/** The catalog of one or more documents, each given by its schemas. */
export async function catalogOf(...documents: string[]): Promise<Catalog> {
  const diagnostics = new Diagnostics();
  const catalog = buildCatalog(await Promise.all(documents.map((d) => apiOf(d))), diagnostics);
  diagnostics.throwIfErrors();
  return catalog;
}

/** A driver that is closed when the test ends. */
export async function driverFor(url: string, readOnly = false): Promise<Driver> {
  const driver = await openDriver(url, { readOnly });
  onTestFinished(() => driver.close());
  return driver;
}

export async function runScript(driver: Driver, script: string): Promise<void> {
  for (const sql of script.split(/;\s*\n/)) await driver.run(sql);
}

/** Makes the record of the tables as version 0.1.0 wrote it, when an int64 or a file list was any value. */
export async function recordAsFirstRelease(url: string): Promise<void> {
  const driver = await driverFor(url);
  const stored = await readSetting(driver, driver.dialect, LAYOUT_SETTING);
  const tables = JSON.parse(stored!).map((table) => ({ ...table, shapes: undefined }));
  await writeSetting(driver, driver.dialect, LAYOUT_SETTING, JSON.stringify(tables));
}
