// The third step of start-up: makes the runtime and an endpoint for each operation.
import type { FastifyBaseLogger } from 'fastify';
import { AuthViewSet } from '../binding/auth-viewset.js';
import { checkAuthFields } from '../binding/startup-checks.js';
import { createEndpoint } from '../core/create-endpoint.js';
import { endpointsIn, type Endpoint, type Site } from '../core/endpoint.js';
import type { Runtime } from '../core/runtime.js';
import { createFormats } from '../http/formats/registry.js';
import { DEFAULT_LIMITS } from '../http/limits.js';
import { labelsOf } from '../metadata/labels.js';
import { modelHooks, startModels } from '../models/hooks.js';
import { createBrowse } from '../pages/browsable/setup.js';
import { mountPages, settingsOf } from '../pages/mount.js';
import { pipelineOf } from '../pipeline/pipeline.js';
import { isSafe } from '../policies/methods.js';
import { allowAny } from '../policies/permissions/standard.js';
import { createPolicies } from '../policies/policies.js';
import { Dispatcher } from '../routing/dispatcher.js';
import { createSchemaCompiler } from '../schema/compiler.js';
import type { Store } from '../store/store.js';
import type { AppPlan } from './plan.js';
import { planSites, type LoadedMount } from './sites.js';

interface AssemblyOptions {
  readonly store: Store | undefined;
  readonly log: FastifyBaseLogger;
  /** The path that the Fastify plugin was registered under. */
  readonly prefix: string;
}

function addEndpoints(
  site: Site,
  mount: LoadedMount,
  { bindings }: AppPlan,
  runtime: Runtime,
  prefix: string,
): void {
  const { api } = mount;
  for (const operation of api.operations) {
    const { id, path, basePath } = operation;
    const hasOwnServer = basePath !== undefined && site.basePath === prefix + api.basePath;
    const endpoint = createEndpoint({
      ...bindings.get(operation)!,
      ...labelsOf(operation, bindings),
      runtime,
      site,
      api,
      operation,
      path: site.basePath + path,
      aliases: hasOwnServer ? [prefix + basePath + path] : [],
      builtin: false,
      forBrowsers: false,
    });
    site.endpoints.set(id, endpoint);
  }
}

/** Signing in must be open, and `allowAny` says that another write is meant to be. */
function isOpenWrite({ model, operation, guards, viewset, policies }: Endpoint): boolean {
  if (!model || isSafe(operation.method) || !guards.open || viewset instanceof AuthViewSet) {
    return false;
  }

  return !policies.find(({ permissions }) => permissions)?.permissions?.includes(allowAny);
}

function reportOpenWrites(bound: readonly Endpoint[], { diagnostics }: AppPlan): void {
  const open = bound.filter(isOpenWrite);
  const ids = [...new Set(open.map(({ operation }) => operation.id))];
  if (ids.length === 0) return;
  diagnostics.warn('writes_open', {
    message: `Anyone may change stored data through: ${ids.join(', ')}.`,
    fix: 'Give these operations "security". If they are meant to be open, give their actions the permission allowAny.',
    at: open[0]!.operation,
  });
}

/** Builds the endpoints and compiles those that have a handler, so that their faults show now. */
export async function assemble(
  plan: AppPlan,
  { store, log, prefix }: AssemblyOptions,
): Promise<{ runtime: Runtime; dispatcher: Dispatcher }> {
  const { options, mounts, catalog, diagnostics } = plan;
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const apis = mounts.map(({ api }) => api);
  const sites = planSites(mounts, prefix, options.versioning);
  const browsable = settingsOf(options.browsable);
  const runtime: Runtime = {
    options,
    limits,
    diagnostics,
    catalog,
    store,
    sites: [...sites.keys()],
    schemas: createSchemaCompiler({
      formats: options.formats,
      errorCount: limits.errorCount,
      defaultCount: limits.bodyValues,
      diagnostics,
    }),
    formats: createFormats(options),
    policies: await createPolicies(options, { apis, catalog, store, diagnostics, log }),
    models: modelHooks,
    browse: browsable && createBrowse(browsable),
  };
  try {
    for (const [site, members] of sites) {
      if (members.length > 1) {
        (await import('../document/served.js')).checkMerge(site.apis, diagnostics);
      }
      for (const mount of members) addEndpoints(site, mount, plan, runtime, prefix);
    }
    const bound = endpointsIn(runtime.sites).filter(({ handler }) => handler);
    mountPages(runtime, options, prefix);
    bound.forEach(pipelineOf);
    bound.forEach(checkAuthFields);
    await startModels(runtime, bound);
    reportOpenWrites(bound, plan);
    const dispatcher = new Dispatcher(runtime);
    diagnostics.throwIfErrors();
    return { runtime, dispatcher };
  } catch (error) {
    await runtime.policies.close();
    throw error;
  }
}
