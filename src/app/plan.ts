// The first step of start-up: all that can be known without a database.
import { bindOperations } from '../binding/bind.js';
import { checkBindings, checkStatedModels } from '../binding/startup-checks.js';
import { viewSetMaker } from '../binding/viewsets.js';
import type { Binding } from '../core/endpoint.js';
import type { Operation } from '../document/api.js';
import { Diagnostics } from '../document/diagnostics.js';
import { loadApi } from '../document/load-api.js';
import { versionBy } from '../policies/versioning.js';
import { buildCatalog } from '../store/catalog/build.js';
import type { Catalog } from '../store/model.js';
import { checkNestedOptions, checkViewSetSettings } from './misspelt-settings.js';
import { checkOptions, type Mount, type Options } from './options.js';
import type { LoadedMount } from './sites.js';

/** All that is known of an app before anything is connected to. */
export interface AppPlan {
  readonly options: Options;
  readonly mounts: readonly LoadedMount[];
  readonly catalog: Catalog;
  readonly bindings: ReadonlyMap<Operation, Binding>;
  readonly diagnostics: Diagnostics;
}

async function loadMounts(options: Options, diagnostics: Diagnostics): Promise<LoadedMount[]> {
  const { document, basePath, version } = options;
  const mounts: Mount[] = [
    ...(document === undefined ? [] : [{ document, basePath, version }]),
    ...(options.mounts ?? []),
  ];
  const loaded: LoadedMount[] = [];
  for (const mount of mounts) {
    loaded.push({ ...mount, api: await loadApi(mount.document, options, diagnostics) });
  }
  return loaded;
}

function bindMounts(
  mounts: readonly LoadedMount[],
  options: Options,
  catalog: Catalog,
  diagnostics: Diagnostics,
): Map<Operation, Binding> {
  const makeViewSets = viewSetMaker(diagnostics);
  const handlers = mounts.map((mount) => ({
    viewsets: makeViewSets({ ...options.viewsets, ...mount.viewsets }),
    operations: { ...options.operations, ...mount.operations },
  }));
  const bindings = new Map(
    mounts.flatMap(({ api }, index) => [
      ...bindOperations(api.operations, handlers[index]!, catalog, diagnostics),
    ]),
  );
  checkStatedModels([...bindings.keys()], catalog, diagnostics);
  checkBindings(bindings, handlers, options.mock ?? false, diagnostics);
  checkViewSetSettings(bindings, diagnostics);
  return bindings;
}

/** Reads the documents, finds their models, and binds their operations. Faults go to `diagnostics`. */
export async function planApp(given: Options, diagnostics = new Diagnostics()): Promise<AppPlan> {
  checkOptions(given, diagnostics);
  checkNestedOptions(given, diagnostics);
  diagnostics.throwIfErrors();
  const mounts = await loadMounts(given, diagnostics);
  const catalog = buildCatalog(
    mounts.map(({ api }) => api),
    diagnostics,
  );
  const bindings = bindMounts(mounts, given, catalog, diagnostics);
  const isVersioned = mounts.some(({ version }) => version !== undefined);
  const options = {
    ...given,
    versioning: given.versioning ?? (isVersioned ? versionBy('path') : undefined),
  };
  return { options, mounts, catalog, bindings, diagnostics };
}
