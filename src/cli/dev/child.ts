// The process that `specset dev` runs the project in. Its supervisor hands it each connection.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import type { FastifyInstance } from 'fastify';
import { buildApp } from '../../app.js';
import { loadProject } from '../../app/project.js';
import { formatDiagnostics, isError, SetupError } from '../../document/diagnostics.js';
import { describeFailure } from '../shared/cli-errors.js';
import { documentsOf } from '../shared/project-models.js';
import { banner } from '../shared/server.js';
import { logRequest, writeLogLine } from './log.js';
import type { ChildConfig, ChildReport } from './messages.js';

const OWN_CODE = fileURLToPath(new URL('../..', import.meta.url));
const DRAIN_MS = 1000;

let app: FastifyInstance | undefined;

function sendToSupervisor(report: ChildReport): void {
  if (process.connected) process.send!(report);
}

/** Read from the module cache, which also has files imported by an alias or a computed name. */
function loadedModules(): string[] {
  const files = Object.keys(createRequire(import.meta.url).cache);
  return files.filter((file) => !file.startsWith(OWN_CODE));
}

async function start({ origin, overrides }: ChildConfig): Promise<void> {
  const options = await loadProject('.', { ...overrides, validateResponses: true });
  const documents = documentsOf(options).filter((each) => typeof each === 'string');
  sendToSupervisor({ kind: 'uses', files: [...documents, ...loadedModules()] });
  let warnings = '';
  app = await buildApp(
    { ...options, logger: options.logger ?? { stream: { write: writeLogLine } } },
    { onWarnings: (found) => (warnings = formatDiagnostics(found)), standing: 'latest' },
  );
  await app.ready();
  const { server, specset } = app;
  server.prependListener('request', logRequest);
  process.on('message', (_message, socket) => server.emit('connection', socket as Socket));
  const apis = specset.runtime.sites.flatMap((site) => site.apis);
  sendToSupervisor({ kind: 'uses', files: apis.flatMap(({ files }) => files) });
  sendToSupervisor({ kind: 'ready', banner: banner(app, origin), warnings });
}

function fail(error: unknown): void {
  const found = error instanceof SetupError ? error.diagnostics : [];
  const errors = found.filter(isError);
  sendToSupervisor({ kind: 'uses', files: errors.flatMap(({ place }) => place?.file ?? []) });
  const transient = errors.some(({ code }) =>
    /^(migration_|storage_missing|database_unreachable)/.test(code),
  );
  sendToSupervisor({ kind: 'failed', text: describeFailure(error), transient });
}

function stop(): void {
  setTimeout(() => process.exit(), DRAIN_MS);
  void Promise.resolve(app?.close()).finally(() => process.exit());
}

// The IPC channel closes however the supervisor ends. Ctrl-C reaches both processes, and only the
// supervisor acts on it.
process
  .on('disconnect', stop)
  .on('SIGTERM', stop)
  .on('SIGINT', () => {});
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
if (!process.connected) stop();

const [config] = (await once(process, 'message')) as [ChildConfig];
await start(config).catch(fail);
