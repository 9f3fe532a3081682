import type { Command } from 'commander';
import { planApp } from '../app/plan.js';
import { loadProject } from '../app/project.js';
import type { Endpoint } from '../core/endpoint.js';
import type { SecurityRequirement } from '../document/api.js';
import { describeSecurity, handlerOf } from './shared/describe-endpoint.js';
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
