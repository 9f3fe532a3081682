// Loads a project's models and opens its database, for commands that do not start the app.
import type { Options } from '../../app/options.js';
import { databaseUrlOf } from '../../app/plugin.js';
import { loadSettings } from '../../app/project.js';
import type { Api } from '../../document/api.js';
import { Diagnostics } from '../../document/diagnostics.js';
import { loadApi } from '../../document/load-api.js';
import { buildCatalog } from '../../store/catalog/build.js';
import type { Driver } from '../../store/driver.js';
import { openDriver } from '../../store/drivers/open.js';
import type { Catalog } from '../../store/model.js';
import { overridesOf, type ProjectFlags } from './flags.js';

export interface ProjectModels {
  readonly apis: readonly Api[];
  readonly catalog: Catalog;
}

export function documentsOf({ document, mounts = [] }: Options): (string | object)[] {
  return [document ?? [], mounts.map((mount) => mount.document)].flat();
}

/** Loads the documents and their models, without binding handlers. */
export async function readModels(
  options: Options,
  diagnostics = new Diagnostics(),
): Promise<ProjectModels> {
  const apis = [];
  for (const each of documentsOf(options)) apis.push(await loadApi(each, options, diagnostics));
  const catalog = buildCatalog(apis, diagnostics);
  diagnostics.throwIfErrors();
  return { apis, catalog };
}

/** The models of the project in the current folder, and the URL of their database. */
export async function loadCatalogAndUrl(
  flags: ProjectFlags,
): Promise<{ catalog: Catalog; url: string }> {
  const options = await loadSettings('.', overridesOf(flags));
  return { catalog: (await readModels(options)).catalog, url: databaseUrlOf(options) };
}

export async function withDriver<Result>(
  url: string,
  access: 'read' | 'write',
  work: (driver: Driver) => Promise<Result>,
): Promise<Result> {
  const driver = await openDriver(url, { readOnly: access === 'read' });
  try {
    return await work(driver);
  } finally {
    await driver.close();
  }
}
