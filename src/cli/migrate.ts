import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { formatDiagnostics } from '../document/diagnostics.js';
import { applyMigration, planMigration, type MigrationPlan } from '../store/migrations/migrator.js';
import type { MigrationStep } from '../store/migrations/step.js';
import { databaseOption, documentArgument, newCommand, type ProjectFlags } from './shared/flags.js';
import { loadCatalogAndUrl, withDriver } from './shared/project-models.js';
import { formatCount, highlighted, printable } from './shared/terminal.js';

interface MigrateFlags extends ProjectFlags {
  readonly apply?: boolean;
}

function describeStep(step: MigrationStep): string {
  const { description, sql, needsConsent, hint, unsafe, blocked } = step;
  const remarks = [
    `${description}${needsConsent && !blocked ? ' (needs consent)' : ''}`,
    hint,
    unsafe && `Unsafe beside a running version: ${unsafe}.`,
    blocked && `Blocked, because ${blocked.reason}. ${blocked.fix}`,
  ];
  return [
    ...remarks.flatMap((remark) => (remark ? `-- ${printable(remark)}` : [])),
    ...sql.map((statement) => `${statement};`),
  ].join('\n');
}

function show({ steps, warnings }: MigrationPlan): void {
  for (const step of steps) console.log(`${describeStep(step)}\n`);
  if (warnings.length > 0) console.error(highlighted(formatDiagnostics(warnings), process.stderr));
}

function migrationSummary({ steps }: MigrationPlan, applied: boolean): string {
  if (steps.length === 0) return 'The database is up to date.';
  const all = formatCount(steps.length, 'step');
  if (applied) return `Applied ${all}.`;
  const blocked = steps.filter((step) => step.blocked).length;
  if (blocked > 0) return `Nothing was changed: ${blocked} of ${all} cannot be done yet.`;
  return steps.some(({ needsConsent }) => needsConsent)
    ? `Nothing was changed. Make a backup with "specset dump", then run "specset migrate --apply" to consent to ${all}.`
    : `Nothing was changed. The next start applies ${all}, or run "specset migrate --apply".`;
}

/**
 * Plans against an empty in-memory database if the SQLite file is missing, so as not to create it.
 */
function withoutCreating(url: string): string {
  const file = /^sqlite:(?:\/\/)?(.+)$/is.exec(url)?.[1];
  return file === undefined || existsSync(file) ? url : 'sqlite::memory:';
}

async function migrate(document: string | undefined, flags: MigrateFlags): Promise<void> {
  const { catalog, url } = await loadCatalogAndUrl({ ...flags, document });
  const plan = await withDriver(withoutCreating(url), 'read', (driver) =>
    planMigration(driver, catalog),
  );
  show(plan);
  const isBlocked = plan.steps.some(({ blocked }) => blocked);
  const applies = flags.apply === true && !isBlocked;
  const onWait = (message: string): void => console.error(printable(message));
  if (applies) {
    await withDriver(url, 'write', (driver) => applyMigration(driver, catalog, plan, { onWait }));
  }
  console.error(migrationSummary(plan, applies));
  if (isBlocked) process.exitCode = 1;
}

export function migrateCommand(): Command {
  return newCommand(
    'migrate',
    'show how the database must change to fit the models, or change it',
    ['specset migrate', 'specset migrate --apply'],
  )
    .addArgument(documentArgument())
    .option('--apply', 'carry out the plan, also the steps that lose data')
    .addOption(databaseOption())
    .action(migrate);
}
