import type { AddressInfo } from 'node:net';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { FastifyInstance } from 'fastify';
import type { Options } from '../app/options.js';
import { formatDiagnostics, setupError, type Diagnostic } from '../document/diagnostics.js';
import { messageOf } from '../document/values.js';

export interface ServeFlags {
  readonly port: number;
  readonly host: string;
  readonly database?: string;
  readonly mock?: boolean;
  readonly accessLog?: boolean;
}

/** How long requests in flight get to finish, which is within Kubernetes' default of 30 s. */
const SHUTDOWN_GRACE_MS = 25_000;

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('A port is a number from 0 to 65535.');
}

async function listen(app: FastifyInstance, { port, host }: ServeFlags): Promise<string> {
  const { level } = app.log;
  // The banner says where the server is; Fastify's log would say it again.
  app.log.level = 'silent';
  try {
    await app.listen({ port, host });
  } catch (error) {
    await app.close();
    throw setupError('listen_failed', {
      message: `Cannot listen on ${host}:${port}: ${messageOf(error)}`,
      fix: 'Choose another with --port or --host, or stop the program that has it.',
    });
  }
  app.log.level = level;
  const shown =
    host === '0.0.0.0' || host === '::' ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  return `http://${shown}:${(app.server.address() as AddressInfo).port}`;
}

function banner(app: FastifyInstance, origin: string): string {
  const pages = { API: 'root', 'Swagger UI': 'docs', Document: 'openapi-json' };
  return app.specset.runtime.sites
    .flatMap(({ apis, endpoints, basePath }) => [
      apis.map(({ title, version }) => `${title} ${version}`).join(', '),
      ...Object.entries(pages).flatMap(([label, id]) => {
        const path =
          endpoints.get(`specset:${id}`)?.path ?? (id === 'root' ? `${basePath}/` : undefined);
        return path === undefined ? [] : `  ${label.padEnd(12)}${origin}${path}`;
      }),
    ])
    .join('\n');
}

function stopOnSignal(app: FastifyInstance): void {
  let stopping = false;
  const stop = (): void => {
    if (stopping) return;
    stopping = true;
    // A connection that was busy when the signal came would otherwise stay open until it times out.
    setInterval(() => app.server.closeIdleConnections(), 50);
    setTimeout(() => app.server.closeAllConnections(), SHUTDOWN_GRACE_MS);
    app.close().then(
      () => process.exit(0),
      (err: unknown) => {
        app.log.error({ err }, 'shutdown failed');
        process.exit(1);
      },
    );
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
}

/** Serves the project in the current folder until a signal stops it. */
export async function serve(
  document: string | undefined,
  flags: ServeFlags,
  extra: Options = {},
): Promise<FastifyInstance> {
  const [{ buildApp }, { loadProject }] = await Promise.all([
    import('../app.js'),
    import('../app/project.js'),
  ]);
  const { database, mock, accessLog } = flags;
  const options = await loadProject('.', { document, database, mock, accessLog, ...extra });
  let warnings: readonly Diagnostic[] = [];
  const app = await buildApp(options, { onWarnings: (found) => (warnings = found) });
  stopOnSignal(app);
  const origin = await listen(app, flags);
  if (warnings.length > 0) console.warn(`${formatDiagnostics(warnings)}\n`);
  console.log(banner(app, origin));
  return app;
}

export function withServeOptions(command: Command): Command {
  return command
    .argument('[document]', 'the OpenAPI document (default: openapi/openapi.yaml)')
    .addOption(
      new Option('-p, --port <number>', 'the port').env('PORT').default(3000).argParser(parsePort),
    )
    .addOption(
      new Option('--host <address>', 'the address to listen on').env('HOST').default('127.0.0.1'),
    )
    .addOption(
      new Option(
        '--database <url>',
        'sqlite:FILE or postgres://... (default: sqlite:specset.sqlite)',
      ).env('DATABASE_URL'),
    )
    .option('--mock', 'answer operations that have no handler from the document')
    .option('--access-log', 'log one line for every request');
}

export function serveCommand(): Command {
  return withServeOptions(
    new Command('serve').description('serve the document with the handlers in handlers/'),
  ).action(async (document: string | undefined, flags: ServeFlags) => {
    await serve(document, flags);
  });
}
