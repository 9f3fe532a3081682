import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { FastifyInstance } from 'fastify';
import { buildApp } from '../app.js';
import { loadProject } from '../app/project.js';
import { formatDiagnostics, type Diagnostic } from '../document/diagnostics.js';
import { newCommand, overridesOf, withServerFlags, type ServerFlags } from './shared/flags.js';
import { banner, listenFailure, listeningOrigin, stopSignal } from './shared/server.js';
import { highlighted } from './shared/terminal.js';

interface ServeFlags extends ServerFlags {
  readonly accessLog?: boolean;
}

/** What closing may take beyond `limits.shutdownTimeout`. The sum is within Kubernetes' 30 s. */
const CLEAN_UP_MS = 3000;

/** Node would run a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * A mock prints its warnings late: finding their line numbers would delay the first response, which
 * scripts wait for.
 */
const MOCK_WARNING_DELAY_MS = 500;

async function listen(app: FastifyInstance, flags: ServeFlags): Promise<void> {
  const { level } = app.log;
  // The banner says where the server is; Fastify's log would say it again.
  app.log.level = 'silent';
  try {
    await app.listen({ port: flags.port, host: flags.host });
  } catch (error) {
    await app.close();
    throw listenFailure(error, flags);
  }
  app.log.level = level;
}

/** The process ends when this returns, whatever a handler or a hook still holds. */
async function drain(app: FastifyInstance): Promise<void> {
  const allowed = app.specset.runtime.limits.shutdownTimeout + CLEAN_UP_MS;
  const late = sleep(Math.min(allowed, LONGEST_TIMER_MS), 'late');
  if ((await Promise.race([app.close(), late])) === 'late') {
    console.error(`Stopping after ${allowed} ms, although a close hook or the database is busy.`);
  }
}

function printWarnings(warnings: readonly Diagnostic[]): void {
  if (warnings.length === 0) return;
  console.error(`${highlighted(formatDiagnostics(warnings), process.stderr)}\n`);
}

async function serve(document: string | undefined, flags: ServeFlags): Promise<void> {
  const { mock, accessLog } = flags;

  const options = await loadProject('.', {
    ...overridesOf({ ...flags, document }),
    mock,
    accessLog,
  });
  let warnings: readonly Diagnostic[] = [];
  const app = await buildApp(options, {
    apiOnly: options.setup ? undefined : true,
    onWarnings: (found) => (warnings = found),
  });
  const stopped = stopSignal();
  await listen(app, flags);
  if (!options.mock) printWarnings(warnings);
  console.log(banner(app, listeningOrigin(app.server, flags.host)));
  if (options.mock) {
    await Promise.race([stopped, sleep(MOCK_WARNING_DELAY_MS)]);
    printWarnings(warnings);
  }
  await stopped;
  await drain(app);
}

export function serveCommand(): Command {
  return withServerFlags(
    newCommand('serve', 'serve the document with the handlers in handlers/', [
      'specset serve --host 0.0.0.0 --port 8080',
      'specset serve petstore.yaml --mock',
    ]),
  )
    .option('--access-log', 'log one line for every request')
    .action(serve);
}
