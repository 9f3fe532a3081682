import { createReadStream, statSync } from 'node:fs';
import type { Command } from 'commander';
import { setupError } from '../document/diagnostics.js';
import { loadData } from '../store/transfer/load-data.js';
import {
  collectRepeated,
  databaseOption,
  documentOption,
  newCommand,
  type ProjectFlags,
} from './shared/flags.js';
import { loadCatalogAndUrl, withDriver } from './shared/project-models.js';
import { printable, ProgressMeter, reportRows } from './shared/terminal.js';

interface LoadFlags extends ProjectFlags {
  readonly replace?: boolean;
  readonly ignore?: string[];
}

/** Opens the file only when it is first read, so that a stream error is never unhandled. */
async function* bytesOf(file: string): AsyncGenerator<Uint8Array> {
  yield* file === '-' ? process.stdin : createReadStream(file);
}

async function load(file: string, flags: LoadFlags): Promise<void> {
  if (file !== '-' && (statSync(file, { throwIfNoEntry: false })?.isDirectory() ?? true)) {
    throw setupError('load_unreadable', {
      message: `There is no file ${file}.`,
      fix: 'Give the path of a JSON file, or "-" for standard input.',
    });
  }
  const { catalog, url } = await loadCatalogAndUrl(flags);
  const { replace, ignore } = flags;
  const meter = new ProgressMeter();
  const { rows, notes } = await withDriver(url, 'write', (driver) =>
    loadData(driver, catalog, bytesOf(file), { replace, ignore, onProgress: meter.update }),
  ).finally(meter.clear);
  reportRows('Loaded', rows);
  for (const note of notes) console.error(`note: ${printable(note)}`);
}

export function loadCommand(): Command {
  return newCommand('load', 'load a dump, or any { table: [rows] } export, all or nothing', [
    'specset load backup.json --database postgres://localhost/app',
    'specset load export.json --replace --ignore audit_log --ignore book.legacy_id',
  ])
    .argument('<file>', 'a JSON file, or - for standard input')
    .option('--replace', 'first empty each table that the file names')
    .option('--ignore <name>', 'leave out a table, or a table.column (repeatable)', collectRepeated)
    .addOption(databaseOption())
    .addOption(documentOption())
    .action(load);
}
