#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { describeFailure, UsageError } from './shared/cli-errors.js';
import { highlighted } from './shared/terminal.js';

// Only the command that runs is imported, so that `serve` starts as soon as it can.
const COMMANDS: Record<string, () => Promise<Command>> = {
  init: async () => (await import('./init.js')).initCommand(),
  add: async () => (await import('./add.js')).addCommand(),
  dev: async () => (await import('./dev.js')).devCommand(),
  serve: async () => (await import('./serve.js')).serveCommand(),
  types: async () => (await import('./types.js')).typesCommand(),
  check: async () => (await import('./check.js')).checkCommand(),
  routes: async () => (await import('./routes.js')).routesCommand(),
  explain: async () => (await import('./explain.js')).explainCommand(),
  migrate: async () => (await import('./migrate.js')).migrateCommand(),
  createuser: async () => (await import('./createuser.js')).createUserCommand(),
  inspect: async () => (await import('./inspect.js')).inspectCommand(),
  dump: async () => (await import('./dump.js')).dumpCommand(),
  load: async () => (await import('./load.js')).loadCommand(),
};

async function run(first = ''): Promise<void> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const { version, description } = JSON.parse(manifest) as Record<string, string>;
  const program = new Command('specset')
    .description(description!)
    .version(version!)
    .enablePositionalOptions()
    .addHelpText('after', '\nExample:\n  specset init my-api')
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  const needed = Object.hasOwn(COMMANDS, first) ? [COMMANDS[first]!] : Object.values(COMMANDS);
  for (const load of needed) program.addCommand((await load()).copyInheritedSettings(program));
  await program.parseAsync();
}

function reportFailure(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error(highlighted(describeFailure(error), process.stderr));
  return error instanceof UsageError ? 2 : 1;
}

const streams = [process.stdout, process.stderr];
// A reader such as `head` may close the pipe early (EPIPE). Any other write error is reported once.
for (const stream of streams) stream.on('error', () => {});
process.stdout.once('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.exitCode = reportFailure(error);
});

await run(process.argv[2]).catch((error: unknown) => (process.exitCode = reportFailure(error)));

// A handler's module may hold a timer or a connection that would keep the process alive.
await Promise.all(streams.map((stream) => new Promise((flushed) => stream.write('', flushed))));
process.exit();
