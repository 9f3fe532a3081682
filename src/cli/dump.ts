import type { Command } from 'commander';
import { dumpData } from '../store/transfer/dump-data.js';
import { databaseOption, documentOption, newCommand, type ProjectFlags } from './shared/flags.js';
import { loadCatalogAndUrl, withDriver } from './shared/project-models.js';
import { ProgressMeter, reportRows } from './shared/terminal.js';
import { withOutputFlags, writeOutput, type OutputFlags } from './shared/write-output.js';

/** A dump holds password hashes and the hashid salt. */
const OWNER_ONLY = 0o600;

async function dump(flags: ProjectFlags & OutputFlags): Promise<void> {
  const { catalog, url } = await loadCatalogAndUrl(flags);
  const sharesTerminal = flags.output === undefined && process.stdout.isTTY;
  const meter = new ProgressMeter(sharesTerminal ? false : undefined);
  const isWhole = await withDriver(url, 'read', (driver) =>
    writeOutput(dumpData(driver, catalog, { onProgress: meter.update }), flags, OWNER_ONLY),
  ).finally(meter.clear);
  if (isWhole) reportRows('Dumped', meter.rows);
}

export function dumpCommand(): Command {
  return withOutputFlags(
    newCommand('dump', 'write all data as JSON, password hashes included', [
      'specset dump --output backup.json',
      'specset dump | specset load - --database postgres://localhost/app',
    ]),
  )
    .addOption(databaseOption())
    .addOption(documentOption())
    .action(dump);
}
