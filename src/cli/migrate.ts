import { existsSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { formatDiagnostics } from '../document/diagnostics.js';
import {
  applyMigration,
  planMigration,
  type MigrationPlan,
  type WholePlan,
} from '../store/migrations/migrator.js';
import { prepareSchema } from '../store/migrations/prepare.js';
import type { MigrationStep } from '../store/migrations/step.js';
import { databaseOption, documentArgument, newCommand, type ProjectFlags } from './shared/flags.js';
import { loadCatalogAndUrl, withDriver } from './shared/project-models.js';
import { formatCount, highlighted, printable } from './shared/terminal.js';

interface MigrateFlags extends ProjectFlags {
  readonly apply?: boolean;
  readonly prepare?: boolean;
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

function showSteps(steps: readonly MigrationStep[], heading?: string): void {
  if (heading && steps.length > 0) console.log(`-- ${heading}\n`);
  for (const step of steps) console.log(`${describeStep(step)}\n`);
}

function showWarnings({ warnings }: MigrationPlan): void {
  if (warnings.length > 0) console.error(highlighted(formatDiagnostics(warnings), process.stderr));
}

const UP_TO_DATE = 'The database is up to date.';
const BACK_UP = 'a backup with "specset dump", then run "specset migrate --apply"';

const count = (steps: readonly MigrationStep[]): string => formatCount(steps.length, 'step');

function describeBlock({ steps }: MigrationPlan): string | undefined {
  const blocked = steps.filter((step) => step.blocked).length;
  return blocked > 0 ? `${blocked} of ${count(steps)} cannot be done yet.` : undefined;
}

/** Shows what start-up does apart from what only `--apply` does, and gives the advice. */
function showPlan(plan: WholePlan): string {
  const { steps, atStart } = plan;
  const block = describeBlock(plan);
  if (!atStart) {
    showSteps(steps, 'Start-up refuses, and takes none of these steps. Only --apply does:');
    showWarnings(plan);
    if (block) return `Nothing was changed: ${block}`;
    return `Nothing was changed. Make ${BACK_UP} to consent to ${count(steps)}.`;
  }
  const later = steps.filter(({ needsConsent, blocked }) => needsConsent || blocked);
  showSteps(atStart.steps, 'At the next start, or with --prepare:');
  showSteps(later, 'Only with --apply. A start leaves all of this as it is:');
  showWarnings(atStart);
  if (atStart.steps.length + later.length === 0) return UP_TO_DATE;
  const first =
    atStart.steps.length > 0
      ? `The next start applies ${count(atStart.steps)}, or run "specset migrate --prepare".`
      : 'The next start needs no step.';
  const rest = block
    ? `With --apply, ${block}`
    : `Once no other version is running or may come back, make ${BACK_UP} to consent to ${count(later)}.`;
  return `Nothing was changed. ${first}${later.length > 0 ? ` ${rest}` : ''}`;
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
  const isBlocked = describeBlock(plan) !== undefined;
  const chosen = flags.prepare ? plan.atStart : flags.apply && !isBlocked ? plan : undefined;
  if (!chosen) {
    console.error(showPlan(plan));
    if (isBlocked || flags.prepare) process.exitCode = 1;
    return;
  }
  showSteps(chosen.steps);
  showWarnings(chosen);
  const onWait = (message: string): void => console.error(printable(message));
  await withDriver(url, 'write', async (driver) => {
    if (flags.prepare) await prepareSchema(driver, catalog, undefined, { onWait });
    else await applyMigration(driver, catalog, plan, { onWait });
  });
  console.error(chosen.steps.length > 0 ? `Applied ${count(chosen.steps)}.` : UP_TO_DATE);
}

export function migrateCommand(): Command {
  return newCommand(
    'migrate',
    'show how the database must change to fit the models, or change it',
    ['specset migrate', 'specset migrate --prepare', 'specset migrate --apply'],
  )
    .addArgument(documentArgument())
    .addOption(
      new Option('--prepare', 'take only the steps that start-up would take').conflicts('apply'),
    )
    .option('--apply', 'carry out the plan, also the steps that lose data')
    .addOption(databaseOption())
    .action(migrate);
}
