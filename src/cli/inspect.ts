import { parse } from 'node:path';
import type { Command } from 'commander';
import { inspectDatabase, type Inspection } from '../store/inspect/inspect-database.js';
import { UsageError } from './shared/cli-errors.js';
import { databaseOption, newCommand, type ProjectFlags } from './shared/flags.js';
import { withDriver } from './shared/project-models.js';
import { aligned, formatCount, printable } from './shared/terminal.js';
import { withOutputFlags, writeOutput, type OutputFlags } from './shared/write-output.js';
import { toYaml } from './shared/yaml-text.js';

interface InspectFlags extends ProjectFlags, OutputFlags {
  readonly writable?: boolean;
}

/** The name of the file or of the database, and no other part of the URL. */
function databaseNameOf(url: string): string | undefined {
  if (/^sqlite:/i.test(url)) return parse(url.slice('sqlite:'.length)).name;
  return URL.canParse(url) ? new URL(url).pathname.slice(1) || undefined : undefined;
}

function summaryOf({ models, notes }: Inspection['report'], { writable }: InspectFlags): string {
  return [
    `Found ${formatCount(models.length, 'model')}:`,
    ...aligned(models.map(({ name, table, path }) => [`  ${name}`, path, `table "${table}"`])),
    ...notes.map((note) => `note: ${printable(note)}`),
    `Anyone who reaches the server may ${writable ? 'read, change and delete' : 'read'} these rows until you add "security".`,
    'Secrets are found by their names alone, so read the document before you serve it.',
  ].join('\n');
}

async function inspect(given: string | undefined, flags: InspectFlags): Promise<void> {
  const named = given ?? flags.database;
  if (!named) throw new UsageError('Name the database, as in "specset inspect sqlite:shop.db".');
  const isPath = given !== undefined && !/^[a-z][a-z\d+]+:/i.test(given);
  const url = isPath ? `sqlite:${named}` : named;
  const { document, report } = await withDriver(url, 'read', (driver) =>
    inspectDatabase(driver, { write: flags.writable, title: databaseNameOf(url) }),
  );
  const isJson = flags.output?.toLowerCase().endsWith('.json');
  await writeOutput([isJson ? `${JSON.stringify(document, null, 2)}\n` : toYaml(document)], flags);
  console.error(summaryOf(report, flags));
}

export function inspectCommand(): Command {
  const database = databaseOption();
  database.description = 'the same as the argument';
  return withOutputFlags(
    newCommand('inspect', 'write a document that serves an existing database as it is', [
      'specset inspect sqlite:shop.db --output openapi/openapi.yaml',
      'specset serve --database sqlite:shop.db',
    ]),
  )
    .argument('[database]', 'sqlite:FILE or postgres://...')
    .option('--writable', 'add operations that create, change and delete rows')
    .addOption(database)
    .action(inspect);
}
