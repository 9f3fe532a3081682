import type { Command } from 'commander';
import { planApp } from '../app/plan.js';
import { loadProject, loadSettings } from '../app/project.js';
import {
  Diagnostics,
  formatDiagnostics,
  isError,
  SetupError,
  type Diagnostic,
} from '../document/diagnostics.js';
import { checkStructure } from '../document/structure.js';
import { pipelineOf } from '../pipeline/pipeline.js';
import { dryRun } from './shared/dry-run.js';
import { documentArgument, newCommand } from './shared/flags.js';
import { readModels } from './shared/project-models.js';
import { formatCount, highlighted } from './shared/terminal.js';

interface CheckFlags {
  readonly all?: boolean;
  readonly mock?: boolean;
}

/** Runs one part of the check. A `SetupError` is added to `diagnostics` instead of thrown. */
async function collectErrors<Result>(
  diagnostics: Diagnostics,
  work: () => Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof SetupError) diagnostics.all.push(...error.diagnostics);
    // After an earlier error, later steps may crash in any way. Report only that error.
    else if (!diagnostics.all.some(isError)) throw error;
    return undefined;
  }
}

/** Returns a summary such as "6 operations and 1 model", unless an error cut the check short. */
async function runChecks(
  document: string | undefined,
  { mock }: CheckFlags,
  diagnostics: Diagnostics,
): Promise<string | undefined> {
  const settings = await loadSettings('.', { document, mock });
  const options = await collectErrors(diagnostics, () => loadProject('.', { document, mock }));
  if (!options) {
    // A handler does not load, but the document may have faults of its own.
    const ofDocument = new Diagnostics();
    await collectErrors(diagnostics, () => readModels(settings, ofDocument));
    diagnostics.all.push(...ofDocument.all);
    return undefined;
  }
  const plan = await planApp(options, diagnostics);
  for (const { api } of plan.mounts) await checkStructure(api, diagnostics);
  // With mocks and response validation on, every schema of every operation gets compiled.
  const thorough = { ...plan.options, mock: true, validateResponses: true };
  (await dryRun({ ...plan, options: thorough })).forEach(pipelineOf);
  return `${formatCount(plan.bindings.size, 'operation')} and ${formatCount(plan.catalog.size, 'model')}`;
}

function distinct(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const keyOf = ({ code, message, place }: Diagnostic): string =>
    [code, message, place?.label].join('\n');
  return [...new Map(diagnostics.map((each) => [keyOf(each), each])).values()];
}

async function check(document: string | undefined, flags: CheckFlags): Promise<void> {
  const diagnostics = new Diagnostics();
  const checked = await collectErrors(diagnostics, () => runChecks(document, flags, diagnostics));
  const found = distinct(diagnostics.all);
  const errors = found.filter(isError).length;
  if (found.length > 0) {
    const report = formatDiagnostics(found, flags.all ? Infinity : undefined);
    console.log(`${highlighted(report, process.stdout)}\n`);
  }
  const tally = `${formatCount(errors, 'error')}, ${formatCount(found.length - errors, 'warning')}`;
  console.log(
    checked ? `${tally} in ${checked}.` : `${tally}. More may show once these are fixed.`,
  );
  if (errors > 0) process.exitCode = 1;
}

export function checkCommand(): Command {
  return newCommand('check', 'report faults in the document, the models and the bindings', [
    'specset check',
    'specset check petstore.yaml --mock --all',
  ])
    .addArgument(documentArgument())
    .option('--all', 'list every finding, not only the first few of each kind')
    .option('--mock', 'do not warn of operations that have no handler')
    .action(check);
}
