import type { Command } from 'commander';
import { planApp } from '../app/plan.js';
import { loadProject } from '../app/project.js';
import type { Endpoint } from '../core/endpoint.js';
import type { SecurityRequirement } from '../document/api.js';
import { dryRun } from './shared/dry-run.js';
import { documentArgument, newCommand } from './shared/flags.js';
import { aligned, paint } from './shared/terminal.js';

interface RouteListing {
  readonly method: string;
  readonly path: string;
  readonly operationId: string;
  readonly handler: string | null;
  readonly security: readonly SecurityRequirement[];
  readonly version: string | undefined;
}

function handlerOf({ handler, viewset, group, action, operation }: Endpoint): string | null {
  if (!handler) return null;
  // A plain function's action is the whole operationId, and the viewset has no such method.
  if (!viewset || (action === operation.id && !(action in viewset))) return 'function';
  const { name } = viewset.constructor;
  const isNamed = name && name !== 'Object' && !/^_?default$/.test(name);
  return `${isNamed ? name : group}.${action}`;
}

function listingOf(endpoint: Endpoint): RouteListing {
  const { method, id: operationId, security } = endpoint.operation;
  const { path, site } = endpoint;
  return {
    method,
    path,
    operationId,
    handler: handlerOf(endpoint),
    security,
    version: site.version,
  };
}

function describeSecurity(requirements: readonly SecurityRequirement[]): string {
  const ways = requirements.map((requirement) =>
    Object.entries(requirement)
      .map(([scheme, scopes]) => (scopes.length > 0 ? `${scheme}(${scopes.join(' ')})` : scheme))
      .join(' + '),
  );
  return ways.map((way) => way || 'anonymous').join(' | ') || 'public';
}

function formatRoutes(routes: readonly RouteListing[]): string {
  const [heading, ...lines] = aligned([
    [
      'METHOD',
      'PATH',
      'OPERATION',
      'HANDLER',
      'SECURITY',
      routes.some(({ version }) => version) ? 'VERSION' : '',
    ],
    ...routes.map(({ method, path, operationId, handler, security, version = '' }) => [
      method,
      path,
      operationId,
      handler ?? '-',
      describeSecurity(security),
      version,
    ]),
  ]);
  return [paint('bold', heading!, process.stdout), ...lines].join('\n');
}

async function listRoutes(
  document: string | undefined,
  { json }: { json?: boolean },
): Promise<void> {
  const plan = await planApp(await loadProject('.', { document }));
  plan.diagnostics.throwIfErrors();
  const routes = (await dryRun(plan)).map(listingOf);
  console.log(json ? JSON.stringify(routes, null, 2) : formatRoutes(routes));
  plan.diagnostics.throwIfErrors();
}

export function routesCommand(): Command {
  return newCommand('routes', 'list each operation with its path, handler and security', [
    'specset routes',
    'specset routes --json',
  ])
    .addArgument(documentArgument())
    .option('--json', 'print JSON')
    .action(listRoutes);
}
